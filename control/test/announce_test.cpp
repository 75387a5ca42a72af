// Tests of the UPDATEs that `segue announce` sends for a configuration and for changes to it.

#include <gmock/gmock.h>

#include "control/cli/announce/catalog.hpp"
#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using announce::Catalog;
using testing::ElementsAre;
using testing::HasSubstr;

config::Policy policy(std::uint32_t color, CandidatePath path) {
  return {{ip("2001:db8::1"), Color{color}}, {{1, std::move(path)}}};
}

/// Parents have lower colors than their constituents, so that merely sorting by key fails the
/// tests.
config::Config example() {
  config::Config config;
  config.routes = {{prefix("203.0.113.0/24"), ip("2001:db8::1"), {}, {{Color{1}}}}};
  config.policies = {policy(1, {.constituents = {{Color{2}}}}),
                     policy(2, {.constituents = {{Color{3}}}}),
                     policy(3, {.segment_lists = {list_of({"2001:db8:100::1"})}})};
  return config;
}

announce::Messages changes(const config::Config& before, const config::Config& after,
                           const bgp::Session& session = session_with()) {
  return encode_changes(Catalog::of(before), Catalog::of(after), session, ip("192.0.2.1"));
}

std::vector<std::string> summary(const announce::Messages& messages) {
  const auto name = [](const bgp::Nlri& nlri) {
    const auto* path = std::get_if<bgp::PolicyNlri>(&nlri);
    return path != nullptr ? fmt::to_string(raw(path->policy.color)) : "route";
  };
  std::vector<std::string> lines;
  for (const bgp::Update& update : updates_in(messages.bytes, session_with())) {
    for (const bgp::Nlri& each : update.withdrawn) lines.push_back("-" + name(each));
    for (const bgp::Announcement& each : update.announced)
      lines.push_back("+" + name(each.nlri.at(0)));
  }
  return lines;
}

TEST(Announce, ChildrenComeBeforeParentsAndGoAfterThem) {
  EXPECT_THAT(summary(changes({}, example())), ElementsAre("+3", "+2", "+1", "+route"));
  EXPECT_THAT(summary(changes(example(), {})), ElementsAre("-route", "-1", "-2", "-3"));
}

TEST(Announce, SendsOnlyTheDifferenceAndMakesBeforeItBreaks) {
  config::Config after = example();
  after.policies[1].paths[0].content.constituents[0].color = after.policies[2].key.color = Color{4};
  EXPECT_THAT(summary(changes(example(), after)), ElementsAre("+4", "+2", "-3"));
}

TEST(Announce, APathHasRouteTargetsOrElseNoAdvertise) {
  config::Config config = example();
  config.policies[2].route_targets = {RouterId{0xc0000201}};
  const auto updates = updates_in(changes({}, config).bytes, session_with());
  EXPECT_THAT(updates[0].attributes.extended_communities,
              ElementsAre(bgp::ExtendedCommunity{0x0102c00002010000}));
  EXPECT_TRUE(updates[0].attributes.communities.empty());
  EXPECT_THAT(updates[1].attributes.communities, ElementsAre(0xffffff02));
}

TEST(Announce, AnExternalPeerGetsOurAsAndNoLocalPreference) {
  const auto update =
      updates_in(changes({}, example(), session_with(1)).bytes, session_with()).at(0);
  EXPECT_EQ(to_string(must(update.attributes.as_path)), "65000");
  EXPECT_FALSE(update.attributes.local_pref);
}

TEST(Announce, SaysWhatAPeerCannotTake) {
  config::Config config = example();
  config.policies[2].paths[0].content.segment_lists.assign(
      64, {.segments = std::vector(8, Segment{.sid = sid("2001:db8::1")})});
  bgp::Session session = session_with();
  session.extended_next_hops = {};
  EXPECT_THAT(changes({}, config, session).unsent,
              ElementsAre(HasSubstr("RFC 8654"), HasSubstr("RFC 8950")));
  session.largest_message = bgp::extended_message_size;
  session.families = {Family::ipv6_sr_policy};
  EXPECT_EQ(changes({}, config, session).paths, 3);
  EXPECT_TRUE(changes({}, config, session).unsent.empty());
}

}  // namespace
}  // namespace segue::test
