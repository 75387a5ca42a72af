// Tests against externally produced messages, read from the folder that SEGUE_VECTORS names. The
// tests are skipped if the variable is not set.

#include <nlohmann/json.hpp>

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using nlohmann::json;
using testing::ElementsAre;
using testing::HasSubstr;

class Vectors : public testing::Test {
 protected:
  void SetUp() override {
    const char* folder = std::getenv("SEGUE_VECTORS");
    if (folder == nullptr) GTEST_SKIP() << "SEGUE_VECTORS does not name a folder of test vectors";
    folder_ = folder;
    const json composite = json::parse(read("composite.json"));
    for (const json& update : composite.at("updates"))
      updates[update.at("name")] = hex(update.at("update"));
  }

  std::string read(const std::string& name) const {
    return must(read_file(folder_ + "/" + name, 1 << 20));
  }

  std::string receive(const std::string& name) { return headend.receive(updates.at(name)); }

  const control::Candidate& candidate(std::uint32_t color) {
    const control::Policy* policy = headend.headend().policies().find(key(color));
    if (policy == nullptr) throw std::runtime_error("no such policy");
    return policy->candidates.at(0);
  }

  void receive_constituents_and_route() {
    for (const char* name : {"gold", "silver", "service-route"}) EXPECT_EQ(receive(name), "");
  }

  std::string path(unsigned forwarding_class) {
    return headend.path(forwarding_class, "2001:db8:ce::1");
  }

  Headend headend;
  std::map<std::string, Bytes> updates;

 private:
  std::string folder_;
};

TEST_F(Vectors, EveryCompositeCaseHasATestHere) {
  std::set<std::string> tested{"gold",
                               "silver",
                               "per-flow",
                               "per-flow-drop",
                               "weighted",
                               "metric",
                               "service-route",
                               "withdraw",
                               "gobgp-explicit",
                               "gobgp-bsid",
                               "gobgp-reflected-per-flow",
                               "gobgp-reflected-metric"};
  for (int condition = 1; condition <= 11; ++condition)
    tested.insert(fmt::format("malformed-{}", condition));
  for (const auto& entry : updates) EXPECT_TRUE(tested.contains(entry.first)) << entry.first;
}

TEST_F(Vectors, PerFlowAndWithdraw) {
  receive_constituents_and_route();
  EXPECT_EQ(receive("per-flow"), "");
  EXPECT_EQ(*candidate(100).path,
            (CandidatePath{.name = "p100", .segment_lists = {list_of({gold})}}));
  EXPECT_EQ(*candidate(200).path,
            (CandidatePath{.name = "p200", .segment_lists = {list_of({silver})}}));
  EXPECT_EQ(*candidate(300).path,
            (CandidatePath{.preference = 70,
                           .name = "pf300",
                           .constituents = {for_class(1, 100), for_class(2, 200)}}));
  for (unsigned each = 0; each < 8; ++each)
    EXPECT_EQ(path(each), each == 1 ? gold : each == 2 ? silver : "native");
  EXPECT_EQ(receive("withdraw"), "");
  EXPECT_EQ(path(1), "native");
}

TEST_F(Vectors, OurEncoderWritesTheSamePerFlowAttribute) {
  receive("per-flow");
  EXPECT_EQ(
      updates_in(updates.at("per-flow"), session_with()).at(0).attributes.tunnel_encapsulation,
      bgp::encode_tunnel(*candidate(300).path, {}));
}

TEST_F(Vectors, PerFlowDrop) {
  receive_constituents_and_route();
  EXPECT_EQ(receive("per-flow-drop"), "");
  EXPECT_THAT(candidate(300).path->constituents,
              ElementsAre(Constituent{Color{100}, Weight{0}, ForwardingClass{7}, true}));
  EXPECT_EQ(path(7), gold);
}

TEST_F(Vectors, Weighted) {
  receive_constituents_and_route();
  headend.policy(400, over("2001:db8:400::1"));
  EXPECT_EQ(receive("weighted"), "");
  const auto paths = headend.paths_of_flows(20000, "2001:db8:ce::1");
  EXPECT_NEAR(share(paths, gold), 0.75, 0.01);
  EXPECT_NEAR(share(paths, silver), 0.25, 0.01);
  EXPECT_EQ(share(paths, "2001:db8:400::1"), 0);
}

TEST_F(Vectors, Metric) {
  EXPECT_EQ(receive("metric"), "");
  const CandidatePath& content = *candidate(100).path;
  EXPECT_THAT(content.segment_lists.at(0).metrics, ElementsAre(Metric{0, 20}));
  EXPECT_THAT(content.segment_lists.at(1).metrics, ElementsAre(Metric{0, 30}, Metric{2, 5}));
  EXPECT_EQ(headend.headend().policies().selector().metric(key(100), content, Metric::igp), 30);
}

TEST_F(Vectors, EachMalformedConditionWithdrawsTheParentAlone) {
  receive_constituents_and_route();
  for (int condition = 1; condition <= 11; ++condition) {
    const std::string name = fmt::format("malformed-{}", condition);
    receive("per-flow");
    ASSERT_EQ(path(1), gold);
    EXPECT_THAT(receive(name),
                testing::AllOf(HasSubstr("color 300"), HasSubstr("treated as withdrawn"),
                               HasSubstr(fmt::format("condition {})", condition))));
    EXPECT_EQ(path(1), "native");
    EXPECT_FALSE(updates_in(updates.at(name), session_with()).at(0).fault)
        << "the session is at risk";
  }
}

TEST_F(Vectors, CapturedFromGoBgp) {
  EXPECT_EQ(receive("gobgp-explicit"), "");
  EXPECT_EQ(candidate(200).identity.discriminator, 7);
  EXPECT_EQ(
      *candidate(200).path,
      (CandidatePath{.priority = 5, .name = "p200", .segment_lists = {list_of({silver}, 3)}}));
  EXPECT_EQ(receive("gobgp-bsid"), "");
  EXPECT_THAT(candidate(200).path->binding_sids, ElementsAre(BindingSid{sid("2001:db8:b::")}));
  EXPECT_EQ(receive("gobgp-reflected-per-flow"), "");
  EXPECT_TRUE(candidate(300).valid);
  EXPECT_EQ(escape(candidate(300).path->name), R"(pf300~\x0e\x00)");
  EXPECT_THAT(receive("gobgp-reflected-metric"),
              testing::AllOf(HasSubstr("color 101"), HasSubstr("treated as withdrawn"),
                             HasSubstr("attribute (23) is missing")));
}

Segment expected_segment(const json& fields) {
  Segment segment{.type = fields.at("type").get<std::string>().at(0),
                  .verify = fields.at("flags") >= 0x80};
  if (fields.contains("sid")) segment.sid = sid(fields.at("sid").get<std::string>());
  if (fields.contains("label"))
    segment.label_word = fields.value("label", 0U) << 12 | fields.value("low12", 0U);
  if (fields.contains("structure")) {
    std::istringstream text(fields.at("structure").get<std::string>());
    const auto next = [&] {
      std::string part;
      std::getline(text, part, '/');
      return must(parse_number<std::uint8_t>(part));
    };
    segment.structure = {fields.at("behavior").get<std::uint16_t>(), next(), next(), next(),
                         next()};
  }
  return segment;
}

CandidatePath expected_path(const json& sub_tlvs) {
  CandidatePath path;
  for (const json& each : sub_tlvs) {
    path.preference = each.value("preference", path.preference);
    path.name = each.value("cp_name", path.name);
    path.policy_name = each.value("policy_name", path.policy_name);
    if (each.contains("bsid_label"))
      path.binding_sids.push_back({.label = each.value("bsid_label", 0U)});
    if (each.contains("srv6_bsid")) path.binding_sids.push_back({sid(each.value("srv6_bsid", ""))});
    if (!each.contains("segment_list")) continue;
    SegmentList& list = path.segment_lists.emplace_back();
    for (const json& part : each.at("segment_list")) {
      list.weight = Weight{part.value("weight", raw(list.weight))};
      if (part.contains("type")) list.segments.push_back(expected_segment(part));
    }
  }
  return path;
}

bgp::Nlri expected_nlri(const json& list) {
  const json& fields = list.at(0);
  return bgp::PolicyNlri{{ip(fields.value("endpoint", "")), Color{fields.value("color", 0U)}},
                         fields.value("distinguisher", 0U)};
}

void expect_update(const Bytes& message, const json& expected, Headend& headend) {
  bgp::Update update = updates_in(message, session_with()).at(0);
  if (expected.contains("mp_unreach")) {
    EXPECT_EQ(update.end_of_rib, find_family(expected.at("mp_unreach").at("afi"), 73));
    return;
  }
  EXPECT_EQ(update.announced.at(0).next_hop, ip(expected.value("next_hop", "")));
  EXPECT_THAT(update.announced.at(0).nlri, ElementsAre(expected_nlri(expected.at("nlri"))));
  EXPECT_THAT(headend.receive(message),
              HasSubstr("neither a Route Target in IPv4 form nor NO_ADVERTISE"));

  update.attributes.communities.push_back(bgp::no_advertise);
  EXPECT_TRUE(headend.headend().importer().update(0, update));
  headend.settle();
  const auto& nlri = std::get<bgp::PolicyNlri>(update.announced[0].nlri[0]);
  const control::Candidate& candidate =
      headend.headend().policies().find(nlri.policy)->candidates.at(0);
  EXPECT_EQ(*(candidate.stated ? candidate.stated : candidate.path),
            expected_path(expected.at("tunnel_encap")));
}

TEST_F(Vectors, EverySrPolicyFileDecodesToItsExpectedValues) {
  const json index = json::parse(read("expected.json"));
  int files = 0;
  for (const auto& [name, entry] : index.items()) {
    if (!name.starts_with("sr-policy/")) continue;
    SCOPED_TRACE(name);
    ++files;
    const Bytes bytes = hex(read(name));
    const json& expected = entry.at("expected");
    if (entry.at("kind") == "update") {
      expect_update(bytes, expected, headend);
    } else if (entry.at("kind") == "tunnel-encap-value") {
      EXPECT_EQ(must(bgp::decode_tunnel(bytes, {})).path, expected_path(expected));
    } else {
      std::vector<bgp::Nlri> nlri;
      must(bgp::decode_nlri(Reader(bytes), bgp::family_of(expected_nlri(expected)), nlri));
      EXPECT_THAT(nlri, ElementsAre(expected_nlri(expected)));
    }
  }
  EXPECT_GE(files, 9);
}

}  // namespace
}  // namespace segue::test
