// Tests of what Segue advertises: BGP-LS policy reports and VPN routes. The expected octets are
// written out from RFC 9857 and the drafts.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

const std::string gold_octets = "20010db8 01000000 00000000 00000001";

std::string tlv(const std::string& type, const std::string& value) {
  return type + sized(2, value);
}

/// A headend that exports to peer 0, and has already sent that peer its initial UPDATEs.
struct ExportingHeadend : Headend {
  explicit ExportingHeadend(config::Config config = fixture_config(),
                            const bgp::Session& session = session_with())
      : Headend(std::move(config)) {
    headend().exporter().session_up(0, session, ip("192.0.2.1"));
    initial_updates = take_updates();
  }

  /// Expects exactly one pending UPDATE, and returns its BGP-LS attribute.
  Bytes report() {
    const auto updates = take_updates();
    EXPECT_THAT(updates, SizeIs(1));
    return must(updates.at(0).attributes.link_state);
  }

  std::vector<bgp::Update> initial_updates;
};

TEST(Report, OfAnExplicitPath) {
  ExportingHeadend headend;
  CandidatePath path = with_metric(gold, 30);
  path.preference = 200;
  path.priority = 5;
  path.name = "cp";
  path.policy_name = "pol";
  path.binding_sids = {{sid("fc00::b")}};
  path.segment_lists[0].weight = Weight{3};
  path.segment_lists[0].segments[0].structure = {1, 32, 16, 16, 64};
  headend.policy({key(100), 7}, path);

  const bgp::Update update = headend.take_updates().at(0);
  const std::string node = tlv("0200", "0000fde8") + tlv("0204", "c0000201") +
                           tlv("0404", "c0000201") +
                           tlv("0405", "20010db8 ffff0000 00000000 00000001");
  const std::string descriptor = "02 80 0000" + some_ipv6 + "00000064 0000fde8 c0000202 00000007";
  EXPECT_THAT(update.announced.at(0).nlri,
              ElementsAre(bgp::LinkStateNlri{
                  5, hex("09 0000000000000000" + tlv("0100", node) + tlv("022a", descriptor))}));
  const std::string segment =
      "02 00 f000" + gold_octets + "00" + tlv("04e2", "0001 00 00") + tlv("04e4", "20101040");
  const std::string binding_sid = "fc000000 00000000 00000000 0000000b";
  EXPECT_EQ(update.attributes.link_state,
            hex(tlv("04b2", "05 00 5940 000000c8") + tlv("04b3", "6370") +
                tlv("04b5", "f800 0000 0000 00 00 00000003" + tlv("04b6", segment) +
                                tlv("04b7", "00 10 0000 00000000 00000000 0000001e")) +
                tlv("04bc", "8000 0000" + binding_sid + binding_sid + tlv("04e2", "000e 00 00")) +
                tlv("04bd", "706f6c")));
}

TEST(Report, OfACompositePathHasATlvForEachConstituent) {
  const std::string invalid = tlv("04b2", "80 00 1100 00000064");
  const CandidatePath path{.constituents = {for_class(1, 100), for_class(7, 200)}};
  ExportingHeadend private_use;
  private_use.policy(300, path);
  EXPECT_EQ(
      private_use.report(),
      hex(invalid + "fde8 001c 00007ed9 00000000 00000064 00000001 fde9 0008 00007ed9 00000001"
                    "fde8 001c 00007ed9 00000000 000000c8 00000001 fde9 0008 00007ed9 00000007"));

  ExportingHeadend assigned(fixture_config(
      "bgp.code-points = {link-state-composite = 1300, link-state-forwarding-class = 1301}"));
  assigned.policy(300, {.constituents = {for_class(1, 100)}});
  EXPECT_EQ(assigned.report(),
            hex(invalid + "0514 0014 00000000 00000064 00000001 0515 0004 00000001"));
  assigned.policy(300, {.constituents = {{Color{100}, Weight{9}}}});
  EXPECT_EQ(assigned.report(), hex(invalid + "0514 000c 00000000 00000064 00000009"));
}

TEST(Report, FollowsChangesAndIsWithdrawn) {
  ExportingHeadend headend;
  const auto expected = [](const std::string& state, const std::string& list,
                           const std::string& segment) {
    return hex(
        tlv("04b2", "80 00" + state + "00000064") +
        tlv("04b5", list + "0000 0000 00 00 00000001" +
                        tlv("04b6", "02 00" + segment + "3fff0000 00000000 00000000 00000001 00")));
  };
  CandidatePath path = over("3fff::1");
  path.binding_sids = {{.drop_upon_invalid = true}};
  headend.policy(100, path);
  EXPECT_EQ(headend.report(), expected("51a0", "f000", "e000"));
  headend.route("3fff::/32", ip("2001:db8:f::2"));
  EXPECT_EQ(headend.report(), expected("5980", "f800", "f000"));
  headend.route("3fff::/32", ip("2001:db8:f::3"));
  EXPECT_THAT(headend.take_updates(), IsEmpty());

  headend.headend().exporter().refresh(0, Family::link_state);
  const bgp::Update again = headend.take_updates().at(0);
  headend.withdraw(100);
  EXPECT_EQ(headend.take_updates().at(0).withdrawn, again.announced.at(0).nlri);
  EXPECT_EQ(headend.headend().exporter().advertised(0, Family::link_state), 0);
}

TEST(Report, ShowsAFallbackToADynamicBindingSid) {
  ExportingHeadend headend(fixture_config(
      "srv6 = {locators = ['fc00::/48'], dynamic-binding-sids = 'fc00:0:0:d::/64'}"));
  headend.policy(100, {.binding_sids = {{sid(gold)}}, .segment_lists = {list_of({gold})}});
  const std::string dynamic = to_hex(headend.state(100).binding_sids.at(0).octets);
  EXPECT_THAT(to_hex(headend.report()),
              HasSubstr(to_hex(hex("04bc 002c e000 0000" + dynamic + gold_octets))));
}

TEST(Report, APeerThatLagsReceivesOnlyTheLastState) {
  ExportingHeadend headend;
  for (std::uint32_t metric = 0; metric < 50; ++metric)
    headend.policy(100, with_metric(gold, metric));
  headend.policy(200, over(silver));
  headend.withdraw(200);
  EXPECT_EQ(headend.headend().exporter().pending(0), 1);
  EXPECT_EQ(headend.report().back(), 49);
}

TEST(Report, ThatIsTooLargeLosesItsListsAndSaysSo) {
  ExportingHeadend headend;
  headend.policy(100, {.segment_lists = std::vector(64, list_of({gold, silver, gold}))});
  const auto output = must(headend.headend().take_exports(0));
  EXPECT_THAT(output.warnings, ElementsAre(HasSubstr("without its segment lists")));
  EXPECT_EQ(updates_in(output.messages, session_with()).at(0).attributes.link_state,
            hex(tlv("04b2", "80 00 5900 00000064")));
}

TEST(Export, APeerReceivesOnlyItsOwnFamilies) {
  bgp::Session session = session_with();
  session.families = {Family::ipv6_sr_policy};
  ExportingHeadend headend(vpn_config(), session);
  headend.policy(100, over(gold));
  EXPECT_THAT(headend.initial_updates,
              ElementsAre(testing::Field(&bgp::Update::end_of_rib, Family::ipv6_sr_policy)));
  EXPECT_THAT(headend.take_updates(), IsEmpty());
}

TEST(Export, AVrfAdvertisesItsOwnPrefixesAndNoImportedOnes) {
  ExportingHeadend headend(vpn_config());
  const bgp::Update& update = headend.initial_updates.at(0);
  const RouteDistinguisher distinguisher = must(parse_route_distinguisher("65000:7"));
  EXPECT_EQ(update.announced.at(0).next_hop, ip("2001:db8:ffff::1"));
  EXPECT_THAT(update.announced.at(0).nlri,
              ElementsAre(bgp::VpnNlri{distinguisher, prefix("198.51.100.0/24"), 3}));
  EXPECT_THAT(update.attributes.extended_communities,
              ElementsAre(bgp::ExtendedCommunity{0x0002fde800000001},
                          bgp::ExtendedCommunity{0x030b000000000064}));
  EXPECT_THAT(update.attributes.service_sids, ElementsAre(ServiceSid{sid("fc00:0:1:46::"), 20}));
  EXPECT_THAT(headend.initial_updates, SizeIs(1 + known_families.size()));

  headend.announce({endpoint, {bgp::VpnNlri{{}, prefix("10.0.0.0/8")}}},
                   {.extended_communities = update.attributes.extended_communities,
                    .service_sids = {{sid(gold)}}});
  EXPECT_EQ(headend.path(0, "10.0.0.1"), gold);
  EXPECT_THAT(headend.take_updates(), IsEmpty());
}

TEST(Report, ALabelHasNoTrafficClassBottomBitOrTtl) {
  ExportingHeadend headend;
  headend.policy(100, {.segment_lists = {{.segments = {{.type = 'A', .label_word = 0x03e85fff}}}}});
  EXPECT_THAT(to_hex(headend.report()), HasSubstr("03e85000"));
}

TEST(Report, MovesToAnotherInstanceAtAReload) {
  ExportingHeadend headend;
  headend.policy(100, over(gold));
  const bgp::Nlri before = headend.take_updates().at(0).announced.at(0).nlri.at(0);
  must(headend.reload(fixture_config("bgp.link-state-instance = '18446744073709551614'")));
  headend.settle();
  const auto updates = headend.take_updates();
  ASSERT_THAT(updates, SizeIs(2));
  EXPECT_THAT(to_hex(std::get<bgp::LinkStateNlri>(updates[0].announced.at(0).nlri.at(0)).value),
              testing::StartsWith("09fffffffffffffffe"));
  EXPECT_THAT(updates[1].withdrawn, ElementsAre(before));
}

}  // namespace
}  // namespace segue::test
