// Binding SIDs (RFC 9256, sections 6 and 8.3).

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

const std::string first = "fc00:0:1:b1::";
const std::string second = "fc00:0:1:b2::";
const std::string with_a_pool = R"(srv6.dynamic-binding-sids = "fc00:0:1:d::/64")";

CandidatePath bound(CandidatePath path, std::string_view binding_sid, bool only = false) {
  path.binding_sids.push_back({.sid = sid(binding_sid), .specified_only = only});
  return path;
}

CandidatePath preferred(CandidatePath path) {
  path.preference = 200;
  return path;
}

/// Sends a packet to the binding SID, with one more SID left in its SRH.
Output send_to(Headend& headend, std::string_view binding_sid, unsigned forwarding_class = 0) {
  Packet packet{ip(binding_sid), static_cast<std::uint8_t>(8 * forwarding_class)};
  packet.protocol = IPPROTO_ROUTING;
  packet.options = hex("11040401 01000000");
  Writer(packet.options).bytes(sid("2001:db8:9::9").octets).bytes(sid(binding_sid).octets);
  return headend.send(packet);
}

std::string path_of(Headend& headend, std::string_view binding_sid, unsigned forwarding_class = 0) {
  const Output output = send_to(headend, binding_sid, forwarding_class);
  return output.verdict.is_drop() || output.frame[22 + 4] == 0xff ? output.path() : "native";
}

TEST(BindingSid, SteersIntoItsPolicyUntilItIsWithdrawn) {
  Headend headend;
  headend.policy(100, bound(over(gold), first));
  EXPECT_EQ(path_of(headend, first), gold);
  headend.policy(100, bound(over(silver), second));
  EXPECT_EQ(path_of(headend, first), "no_route");
  EXPECT_EQ(path_of(headend, second), silver);
  headend.withdraw(100);
  EXPECT_EQ(path_of(headend, second), "no_route");
  EXPECT_THAT(headend.headend().policies().bindings().all(), IsEmpty());
}

TEST(BindingSid, OfAPerFlowPolicyGoesByClass) {
  Headend headend;
  headend.policy(100, over(gold));
  headend.policy(300, bound({.constituents = {for_class(1, 100), for_class(2, 200, true)}}, first));
  EXPECT_EQ(path_of(headend, first, 0), "native");
  EXPECT_EQ(path_of(headend, first, 1), gold);
  EXPECT_EQ(path_of(headend, first, 2), "constituent_invalid");
}

TEST(BindingSid, OfAnInvalidPolicyDrops) {
  Headend headend;
  headend.route("3fff::/32", ip("2001:db8:f::2"));
  headend.route("::/0", endpoint);
  headend.policy(100, bound(over("3fff::1"), first));
  headend.withdraw(prefix("3fff::/32"));
  EXPECT_EQ(path_of(headend, first), "policy_invalid");
}

TEST(BindingSid, EachMayHaveItsOwnBehavior) {
  Headend headend;
  CandidatePath path = bound(bound({.segment_lists = {list_of({gold, silver})}}, first), second);
  path.binding_sids[1].structure = {info(Behavior::end_b6_encaps_red).code};
  headend.policy(100, path);
  EXPECT_EQ(send_to(headend, first).frame.size(), send_to(headend, second).frame.size() + 16);
}

TEST(BindingSid, AConflictRaisesOneAlertAndEndsWithTheRelease) {
  Headend headend;
  headend.policy(100, bound(over(gold), first));
  headend.policy(200, bound(over(silver), first));
  EXPECT_THAT(headend.headend().take_alerts(),
              ElementsAre("policy color 200 endpoint 2001:db8::1: binding SID fc00:0:1:b1:: is "
                          "unavailable: the policy with color 100 endpoint 2001:db8::1 has it"));
  headend.policy(200, preferred(bound(over(silver), first)));
  EXPECT_THAT(headend.headend().take_alerts(), IsEmpty());
  EXPECT_NE(headend.state(200).active(), nullptr);
  EXPECT_EQ(path_of(headend, first), gold);
  headend.withdraw(100);
  EXPECT_EQ(path_of(headend, first), silver);
  EXPECT_EQ(headend.state(200).alert, "");
}

TEST(BindingSid, UnusableAddressesAndBehaviorsAreRefused) {
  Headend headend(fixture_config(R"(
    srv6.locators = ["fc00:0:1::/48", "2001:db8:f::/48"]
    local-sid = [{sid = "fc00:0:1::e", behavior = "End"}])"));
  const auto alert_for = [&](const BindingSid& binding) {
    headend.policy(100, {.binding_sids = {binding}, .segment_lists = {list_of({gold})}});
    EXPECT_THAT(headend.state(100).binding_sids, IsEmpty());
    return headend.state(100).alert;
  };
  EXPECT_THAT(alert_for({sid("fc00:0:2::1")}), HasSubstr("outside srv6.locators"));
  EXPECT_THAT(alert_for({sid("fc00:0:1::e")}), HasSubstr("of this node"));
  EXPECT_THAT(alert_for({sid("2001:db8:f::1")}), HasSubstr("of this node"));
  EXPECT_THAT(alert_for({sid("ff02::1")}), HasSubstr("no routable"));
  EXPECT_THAT(alert_for({.sid = sid(first), .structure = SidStructure{18}}), HasSubstr("behavior"));
}

TEST(BindingSid, SpecifiedOnlyGivesWayToTheNextPath) {
  Headend headend(fixture_config(with_a_pool));
  headend.route("203.0.113.0/24", endpoint, {200});
  headend.policy(100, bound(over(gold), first));
  headend.policy({key(200), 1}, over(silver));
  headend.policy({key(200), 2}, preferred(bound(over("2001:db8:300::1"), first, true)));
  EXPECT_EQ(headend.path(), silver);
  EXPECT_THAT(headend.headend().take_alerts(), ElementsAre(HasSubstr("specified-BSID-only")));
  headend.withdraw(100);
  EXPECT_EQ(headend.path(), "2001:db8:300::1");
  EXPECT_THAT(headend.state(200).binding_sids, ElementsAre(sid(first)));
}

TEST(BindingSid, SpecifiedOnlyCanBeConfiguredForOnePolicyOrAll) {
  for (const char* setting :
       {"sr-policy.specified-bsid-only = true",
        R"(policy = [{color = 100, endpoint = "2001:db8::1", specified-bsid-only = true}])"}) {
    Headend headend(fixture_config(setting));
    headend.policy(100, over(gold));
    EXPECT_EQ(headend.state(100).active(), nullptr);
    EXPECT_THAT(headend.state(100).alert, HasSubstr("specifies no SRv6 binding SID"));
    headend.policy(100, bound(over(gold), first));
    EXPECT_NE(headend.state(100).active(), nullptr);
  }
}

TEST(BindingSid, ADynamicSidOutlastsPathsAndRestarts) {
  Headend headend(fixture_config(with_a_pool));
  headend.policy(100, over(gold));
  headend.policy(200, over(silver));
  const Sid dynamic = headend.state(100).binding_sids.at(0);
  EXPECT_TRUE(prefix("fc00:0:1:d::/64").contains(dynamic.address()));
  EXPECT_EQ(path_of(headend, to_string(dynamic)), gold);
  headend.policy({key(100), 2}, preferred(over(silver)));
  EXPECT_EQ(path_of(headend, to_string(dynamic)), silver);

  headend.restart_control();
  headend.connect();
  headend.policy(200, over(silver));
  headend.policy(100, over(gold));
  EXPECT_THAT(headend.state(100).binding_sids, ElementsAre(dynamic));
}

TEST(BindingSid, DynamicAllocationSkipsASidThatIsTaken) {
  Headend headend(fixture_config(with_a_pool));
  headend.policy(100, over(gold));
  const std::string usual = to_string(headend.state(100).binding_sids.at(0));
  headend.withdraw(100);
  headend.policy(200, bound(over(silver), usual));
  headend.policy(100, over(gold));
  EXPECT_EQ(path_of(headend, usual), silver);
  EXPECT_EQ(path_of(headend, to_string(headend.state(100).binding_sids.at(0))), gold);
}

TEST(BindingSid, StaysWithThePolicyWhileOneOfItsPathsNamesIt) {
  Headend headend;
  headend.policy({key(100), 1}, bound(over(gold), first));
  headend.policy({key(100), 2}, preferred(over(silver)));
  EXPECT_EQ(path_of(headend, first), silver);
  headend.withdraw(100);
  EXPECT_EQ(path_of(headend, first), "no_route");
}

}  // namespace
}  // namespace segue::test
