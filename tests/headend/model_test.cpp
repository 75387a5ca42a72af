// Model-based tests. After each random event, real packets and BGP-LS reports are compared with the
// reference model, or checked for properties that hold under any reading of the specifications.

#include <random>

#include "control/bgp/codec/link_state_tlv.hpp"
#include "tests/headend/reference.hpp"

namespace segue::test {
namespace {

constexpr unsigned colors = 4;
constexpr unsigned classes = 3;
constexpr unsigned destinations = 3;

/// A comparison starts with few flows, and doubles them while the outcomes differ from the model's.
constexpr std::uint16_t initial_flows = 8;
constexpr std::uint16_t max_flows = 1024;

struct Variant {
  unsigned seed;
  unsigned max_depth;
  bool multipath;
};

config::Config config_for(const Variant& variant) {
  config::Config config = fixture_config("srv6.dynamic-binding-sids = 'fc00::/64'");
  config.sr_policy.max_depth = static_cast<std::uint8_t>(variant.max_depth);
  config.bgp.multipath = variant.multipath ? 2 : 1;
  return config;
}

class Model : public testing::TestWithParam<Variant> {
 protected:
  Model() {
    headend.paused = true;
    headend.headend().exporter().session_up(0, session_with(), ip("192.0.2.1"));
  }

  unsigned below(std::size_t bound) { return static_cast<unsigned>(random() % bound); }
  bool one_in(unsigned count) { return below(count) == 0; }
  std::uint32_t some_preference() { return one_in(4) ? 200 : 100; }

  /// Returns an address in one of the underlay's five prefixes.
  std::string some_address() { return fmt::format("3fff:{}::{}", 1 + below(5), 1 + below(9)); }
  IpAddress some_next_hop() { return ip(one_in(4) ? "3fff:2::1" : "3fff:1::1"); }
  static Prefix destination(unsigned index) { return prefix(fmt::format("10.{}.0.0/16", index)); }

  CandidatePath some_path(Color own) {
    CandidatePath path{.preference = some_preference()};
    if (one_in(5)) path.binding_sids = {{.drop_upon_invalid = true}};
    const unsigned kind = below(4);
    for (unsigned i = 0, count = 1 + below(2), shift = below(3); i < count; ++i) {
      const Color color{1 + (raw(own) + (shift + i) % (colors - 1)) % colors};
      if (kind == 0) {
        path.constituents.push_back({color});
      } else if (kind == 1) {
        path.constituents.push_back(for_class((shift + i) % classes, raw(color), one_in(3)));
      } else {
        path.segment_lists.push_back(list_of({some_address()}, one_in(12) ? 0 : 1));
        if (!one_in(3)) path.segment_lists.back().metrics = {{Metric::igp, below(3)}};
      }
    }
    return path;
  }

  void change_a_path(int peer) {
    constexpr std::array rarer{"::", "0.0.0.0", "3fff:3::1", "192.0.2.9"};
    const IpAddress to = one_in(4) ? ip(rarer[below(rarer.size())]) : some_next_hop();
    const bgp::PolicyNlri nlri{{to, Color{1 + below(colors)}}, below(2)};
    if (one_in(2)) {
      reference.paths[nlri].erase(peer);
      return headend.withdraw(nlri, peer);
    }
    const auto& path =
        reference.paths[nlri][peer] = {some_path(nlri.policy.color), some_preference()};
    headend.policy(nlri, path.content, {.local_pref = path.local_pref}, peer);
  }

  void change_a_route(int peer) {
    const Prefix to = destination(below(destinations));
    if (one_in(5)) {
      reference.routes.erase({to, peer});
      return headend.withdraw(to, peer);
    }
    Reference::Route& route = reference.routes[{to, peer}] = {.next_hop = some_next_hop(),
                                                              .local_pref = some_preference()};
    for (std::uint32_t color = colors; color > 0; --color) {
      if (one_in(3)) route.colors.push_back({Color{color}, static_cast<ColorOnly>(below(3))});
    }
    bgp::Attributes attributes{.local_pref = route.local_pref};
    bgp::add_communities(attributes.extended_communities, {}, route.colors);
    if (one_in(2)) attributes.service_sids = {{route.service_sid.emplace(sid(some_address()))}};
    headend.announce({route.next_hop, {to}}, attributes, peer);
  }

  void change_the_underlay() {
    const Prefix to = Prefix::of(ip(some_address()), 32);
    if (one_in(4)) {
      reference.underlay.erase(to);
      return headend.withdraw(to);
    }
    headend.route(to_string(to),
                  ip(fmt::format("2001:db8:f::{}", reference.underlay[to] = 2 + below(2))));
  }

  void lose_the_session(int peer) {
    for (auto& entry : reference.paths) entry.second.erase(peer);
    std::erase_if(reference.routes, [&](const auto& entry) { return entry.first.second == peer; });
    if (peer == 0) reference.underlay.clear();
    headend.headend().importer().session_down(peer);
    headend.headend().importer().session_up(peer, session_with(65000, 0xc0000202 + peer));
  }

  void apply_random_event() {
    const int peer = static_cast<int>(below(2));
    const unsigned kind = below(200);
    if (kind == 0) return lose_the_session(peer);
    if (kind == 1) return headend.restart_dataplane();
    if (kind < 110) return change_a_path(peer);
    kind < 160 ? change_a_route(peer) : change_the_underlay();
  }

  Reference::Outcomes observe(const Prefix& to, unsigned index, std::uint16_t flows) {
    std::vector<Bytes> frames;
    frames.reserve(flows);
    for (std::uint16_t port = 0; port < flows; ++port)
      frames.push_back(Packet{to.address, static_cast<std::uint8_t>(8 * index), port}.frame());
    Reference::Outcomes outcomes;
    for (const Output& output : forward(headend.forwarder(), Mbufs(frames, 256))) {
      outcomes.insert(segments_of(output) +
                      (output.verdict.is_drop() ? "" : fmt::format(" to {}", output.frame[5])));
    }
    return outcomes;
  }

  void compare_forwarding() {
    for (unsigned i = 0; i < destinations * classes; ++i) {
      const Prefix to = destination(i / classes);
      const auto expected = reference.forward(to, static_cast<ForwardingClass>(i % classes));
      auto observed = observe(to, i % classes, initial_flows);
      for (std::uint16_t flows = initial_flows; observed != expected && flows < max_flows;)
        observed = observe(to, i % classes, flows *= 2);
      ASSERT_EQ(observed, expected) << to_string(to) << " class " << i % classes;
      for (const std::string& each : expected)
        kinds_seen.insert(each.starts_with("3fff") ? "SID" : each.substr(0, 6));
      if (expected.size() > 1) kinds_seen.insert("shared");
    }
  }

  void compare_reports() {
    for (const bgp::Update& update : headend.take_updates()) {
      for (const bgp::Nlri& nlri : update.withdrawn)
        reports.erase(std::get<bgp::LinkStateNlri>(nlri));
      for (const auto& each : update.announced)
        reports[std::get<bgp::LinkStateNlri>(each.nlri.at(0))] = must(update.attributes.link_state);
    }
    std::map<bgp::PolicyNlri, bool> reported;
    for (const auto& [nlri, attribute] : reports) {
      Reader in(nlri.value);
      in.skip(9);
      bgp::ls::Tlv::read(in);
      Reader path(bgp::ls::Tlv::read(in).value);
      const IpAddress to =
          IpAddress::read(path, (path.u32() & 0x800000) != 0 ? IpFamily::ipv6 : IpFamily::ipv4);
      const Color color{path.u32()};
      path.skip(8);
      const bool is_active_and_valid = (attribute.at(6) & 0x48) == 0x48;
      ASSERT_TRUE(
          reported.emplace(bgp::PolicyNlri{{to, color}, path.u32()}, is_active_and_valid).second);
    }
    std::map<bgp::PolicyNlri, bool> expected;
    for (const auto& [nlri, by_peer] : reference.paths) {
      if (by_peer.empty()) continue;
      const Reference::Active active = reference.active(nlri.policy);
      expected[nlri] = active.path != nullptr && active.distinguisher == nlri.distinguisher;
    }
    ASSERT_TRUE(reported == expected);
  }

  /// Returns the outcomes for a prefix in every class that policies map, and in one that they never
  /// map.
  Reference::Outcomes observe_all_classes(const Prefix& to) {
    Reference::Outcomes outcomes;
    for (unsigned index = 0; index <= classes; ++index)
      outcomes.merge(observe(to, index, 4 * initial_flows));
    return outcomes;
  }

  static bool is_forwarded(const std::string& outcome) {
    return outcome.find(" to ") != std::string::npos;
  }

  const control::ResolvedNextHop* best_route(const Prefix& to) {
    const auto* entry = headend.headend().routes().find({to});
    return entry != nullptr && entry->best != nullptr ? entry->best->next_hop.get() : nullptr;
  }

  std::set<PolicyKey> valid_policies() {
    std::set<PolicyKey> valid;
    for (const auto& [each, policy] : headend.headend().policies().all()) {
      if (policy.active() != nullptr) valid.insert(each);
    }
    return valid;
  }

  /// Withdraws one underlay prefix and then restores it. Returns how many of the unaffected
  /// destinations had a second route.
  unsigned check_failure_of(const Prefix& failed, unsigned neighbor) {
    struct Before {
      Reference::Outcomes outcomes;
      bool is_steered;
      /// All flows are forwarded, on paths that do not depend on the failed prefix.
      bool is_unaffected;
    };
    const std::string name = to_string(failed.address).substr(0, 7);
    const auto is_touched = [&](const auto& each) {
      return !is_forwarded(each) || each.find(name) != std::string::npos;
    };
    std::vector<Before> before;
    for (unsigned i = 0; i < destinations; ++i) {
      Reference::Outcomes outcomes = observe_all_classes(destination(i));
      const control::ResolvedNextHop* best = best_route(destination(i));
      const bool is_unaffected = std::ranges::none_of(outcomes, is_touched) &&
                                 !failed.contains(best->key.address().value()) &&
                                 !(best->policy && failed.contains(best->policy->endpoint));
      before.push_back({std::move(outcomes), is_unaffected && best->policy, is_unaffected});
    }
    const std::set<PolicyKey> were_valid = valid_policies();
    headend.withdraw(failed);
    headend.settle();

    unsigned with_second_route = 0;
    // Skip the check if a policy became valid. That can legitimately happen to a parent when a
    // composite constituent falls back to its segment lists.
    for (unsigned i = 0; i < destinations && std::ranges::includes(were_valid, valid_policies());
         ++i) {
      if (!before[i].is_unaffected) continue;
      with_second_route +=
          headend.headend().routes().find({destination(i)})->routes.size() > 1 ? 1 : 0;
      EXPECT_THAT(observe_all_classes(destination(i)), testing::Each(testing::Truly(is_forwarded)))
          << to_string(destination(i)) << " without " << to_string(failed);
      const control::ResolvedNextHop* best = best_route(destination(i));
      EXPECT_TRUE(!before[i].is_steered || (best != nullptr && best->policy))
          << to_string(destination(i));
    }
    headend.route(to_string(failed), ip(fmt::format("2001:db8:f::{}", neighbor)));
    headend.settle();
    for (unsigned i = 0; i < destinations; ++i)
      EXPECT_EQ(observe_all_classes(destination(i)), before[i].outcomes) << "after the repair";
    return with_second_route;
  }

  static int steps() {
    const char* asked = std::getenv("SEGUE_MODEL_STEPS");
    return asked != nullptr ? must(parse_number<int>(asked)) : 500;
  }

  std::mt19937 random{GetParam().seed};
  Headend headend{config_for(GetParam())};
  Reference reference{GetParam().max_depth, GetParam().multipath};
  std::map<bgp::LinkStateNlri, Bytes> reports;
  std::set<std::string> kinds_seen;
};

TEST_P(Model, ForwardsAndReportsAsTheReferenceDoes) {
  for (int step = 0; step < steps(); ++step) {
    SCOPED_TRACE(step);
    // Sometimes several events are handled in one slice of work, or arrive before the work is done.
    for (bool more = true; more; more = one_in(3)) {
      apply_random_event();
      if (one_in(3)) headend.headend().work();
    }
    headend.settle();
    ASSERT_NO_FATAL_FAILURE(compare_forwarding());
    ASSERT_NO_FATAL_FAILURE(compare_reports());
  }
  EXPECT_THAT(kinds_seen, testing::IsSupersetOf({"SID", "native", "no_rou", "shared"}));

  for (const int peer : {0, 1}) lose_the_session(peer);
  headend.settle();
  compare_reports();
  EXPECT_TRUE(headend.headend().policies().all().empty());
  EXPECT_TRUE(headend.headend().policies().bindings().all().empty());
  EXPECT_EQ(headend.headend().routes().size(), Headend().headend().routes().size());
}

// This test does not rely on the reference model's answers, because the model and the product could
// misread a specification in the same way.
TEST_P(Model, AFailureElsewhereNeverWorsensAPrefixsPathAndARepairRestoresIt) {
  unsigned with_second_route = 0;
  for (int step = 0; step < steps() / 5 && !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    for (int i = 0; i < 10; ++i) apply_random_event();
    headend.settle();
    for (const auto& [failed, neighbor] : reference.underlay)
      with_second_route += check_failure_of(failed, neighbor);
  }
  EXPECT_GT(with_second_route, 50);
}

INSTANTIATE_TEST_SUITE_P(Seeded, Model,
                         testing::Values(Variant{1, 1, false}, Variant{2, 1, true},
                                         Variant{3, 2, false}, Variant{4, 3, true}),
                         [](const auto& run) { return fmt::format("Seed{}", run.param.seed); });

}  // namespace
}  // namespace segue::test
