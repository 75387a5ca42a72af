// Tests of the netlink cache of the kernel's tables, from netlink changes to packets on the wire.

#include <linux/rtnetlink.h>

#include <random>

#include "lib/host/netlink.hpp"
#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using kernel::Change;
using kernel::LinkIndex;
using Kind = Change::Kind;
using State = kernel::Neighbor::State;
using Subject = decltype(Change::subject);

constexpr LinkIndex access_link{7};
constexpr LinkIndex core_link{8};

kernel::Neighbor router(std::uint8_t number, State state = State::fresh,
                        LinkIndex link = core_link) {
  return {link, ip(fmt::format("fe80::{}", number)), state, {{2, 0, 0, 0, 0, number}}};
}

kernel::Route via(std::string_view to, const std::vector<std::uint8_t>& routers,
                  std::uint32_t metric = 0) {
  kernel::Route route{prefix(to), metric};
  for (const std::uint8_t each : routers) route.paths.push_back({core_link, router(each).address});
  return route;
}

/// A headend whose ports have TAPs, and no static neighbor or route.
class Kernel : public testing::Test {
 protected:
  Kernel() {
    headend.engine().stats().header().taps = {raw(access_link), raw(core_link)};
    must(headend.headend().attach());
    dump(baseline);
  }

  kernel::NetlinkCache& netlink_cache() {
    return headend.headend().vrf_interfaces(default_vrf).netlink_cache();
  }

  void dump(const std::vector<Subject>& subjects, const std::vector<Subject>& more = {}) {
    netlink_cache().begin_dump();
    for (const auto* part : {&subjects, &more}) {
      for (const Subject& each : *part) netlink_cache().apply({Kind::dumped, each});
    }
    netlink_cache().end_dump();
    headend.settle();
  }

  std::size_t notify(Kind kind, const Subject& subject) {
    netlink_cache().apply({kind, subject});
    return headend.settle();
  }

  /// Sends 64 flows to the address, and returns the numbers of the routers that they are sent to.
  std::set<unsigned> routers_used(const char* to = "203.0.113.1") {
    std::set<unsigned> found;
    for (std::uint16_t port = 0; port < 64; ++port) {
      const Output output = headend.send({ip(to), 0, port});
      if (output.verdict.kind() == dataplane::Verdict::Kind::send) found.insert(output.frame[5]);
    }
    return found;
  }

  const std::vector<Subject> baseline{
      kernel::Link{access_link, true}, kernel::Link{core_link, true},
      kernel::Route{.prefix = prefix("198.51.100.0/24"), .paths = {{access_link}}}, router(1),
      router(2)};
  Headend headend{[] {
    config::Config config = fixture_config();
    config.neighbors.clear();
    config.routes.clear();
    return config;
  }()};
};

using testing::ElementsAre;

TEST_F(Kernel, AChangeInTheIgpCostsOneTransactionForEachFirstSid) {
  notify(Kind::added, via("2001:db8::/32", {1}));
  for (std::uint32_t color = 1; color <= 50; ++color) {
    headend.policy(color, over(gold));
    headend.route(fmt::format("203.0.{}.0/24", 63 + color), endpoint, {color});
  }
  EXPECT_THAT(routers_used(), ElementsAre(1));
  // One transaction is for the first SID. The other three are for the route itself, which gets a
  // new target and releases its old one.
  EXPECT_EQ(notify(Kind::replaced, via("2001:db8::/32", {1, 2})), 1 + 3);
  EXPECT_THAT(routers_used(), ElementsAre(1, 2));
  EXPECT_EQ(notify(Kind::added, router(1, State::failed)), 1 + 1);
  EXPECT_THAT(routers_used(), ElementsAre(2));
  EXPECT_EQ(headend.path(), gold);
}

TEST_F(Kernel, ARouteItsNeighborAndItsObjectMayComeInAnyOrder) {
  const std::vector<Subject> parts{
      router(3), kernel::NextHopObject{.id = 1, .paths = {{core_link, router(3).address}}},
      kernel::NextHopObject{.id = 2, .members = {{1, Weight{1}}}},
      kernel::Route{.prefix = prefix("203.0.113.0/24"), .object = 2}};
  std::array order{0, 1, 2, 3};
  do {
    for (const int each : order) {
      EXPECT_THAT(routers_used(), ElementsAre());
      notify(Kind::added, parts[each]);
    }
    EXPECT_THAT(routers_used(), ElementsAre(3));
    dump(baseline);
  } while (std::ranges::next_permutation(order).found);
}

TEST_F(Kernel, AnAmbiguousChangeTriggersADump) {
  const auto asks_after = [&](Kind kind, const Subject& subject) {
    dump(baseline,
         {via("203.0.113.0/24", {1}), kernel::Route{.prefix = prefix("10.0.0.0/8"), .object = 5}});
    notify(kind, subject);
    return netlink_cache().wants_dump();
  };
  EXPECT_FALSE(asks_after(Kind::replaced, via("203.0.113.0/24", {2})));
  EXPECT_FALSE(asks_after(Kind::added, via("203.0.113.0/24", {2}, 9)));
  EXPECT_FALSE(asks_after(Kind::removed, via("203.0.113.0/24", {1})));
  EXPECT_FALSE(asks_after(Kind::added, kernel::Link{LinkIndex{99}, false}));
  EXPECT_TRUE(asks_after(Kind::added, via("203.0.113.0/24", {2})));
  EXPECT_TRUE(asks_after(Kind::removed, via("203.0.113.0/24", {2})));
  EXPECT_TRUE(asks_after(Kind::removed, kernel::NextHopObject{5}));
  EXPECT_TRUE(asks_after(Kind::removed, kernel::Address{core_link, {ip("192.0.2.1"), 24}}));
  EXPECT_TRUE(asks_after(Kind::added, kernel::Link{core_link, false}));
  EXPECT_THAT(routers_used(), ElementsAre()) << "a link that is down need not wait for the dump";
}

TEST_F(Kernel, ADumpThatChangesNothingSendsNothing) {
  const std::vector<Subject> routes{via("203.0.113.0/24", {2}), via("203.0.113.0/24", {1})};
  dump(baseline, routes);
  netlink_cache().begin_dump();
  for (const auto* part : {&baseline, &routes}) {
    for (const Subject& each : *part) netlink_cache().apply({Kind::dumped, each});
  }
  netlink_cache().end_dump();
  EXPECT_EQ(headend.settle(), 0);
  EXPECT_THAT(routers_used(), ElementsAre(2));
}

TEST_F(Kernel, ADumpDoesNotUndoWhatWasAnnouncedWhileItRan) {
  const kernel::Route route = via("203.0.113.0/24", {1});
  const auto object = [](std::uint8_t number) {
    return kernel::NextHopObject{.id = 1, .paths = {{core_link, router(number).address}}};
  };
  const kernel::Route by_object{.prefix = route.prefix, .object = 1};
  const auto routers_used_after = [&](const std::vector<Subject>& before, const Change& announced) {
    dump(baseline, before);
    EXPECT_THAT(routers_used(), testing::Contains(1));
    netlink_cache().begin_dump();
    netlink_cache().apply(announced);
    for (const auto* part : {&baseline, &before}) {
      for (const Subject& stale : *part) netlink_cache().apply({Kind::dumped, stale});
    }
    netlink_cache().end_dump();
    headend.settle();
    return routers_used();
  };
  EXPECT_THAT(routers_used_after({route}, {Kind::removed, route}), ElementsAre());
  EXPECT_THAT(routers_used_after({route}, {Kind::replaced, via("203.0.113.0/24", {2})}),
              ElementsAre(2));
  EXPECT_THAT(routers_used_after({route, via("203.0.113.0/24", {2})}, {Kind::removed, route}),
              ElementsAre(2));
  EXPECT_THAT(routers_used_after({route}, {Kind::removed, router(1)}), ElementsAre());
  EXPECT_THAT(routers_used_after({route}, {Kind::added, kernel::Link{core_link, false}}),
              ElementsAre());
  EXPECT_THAT(routers_used_after({object(1), by_object}, {Kind::replaced, object(2)}),
              ElementsAre(2));
  EXPECT_THAT(routers_used_after({object(1), by_object}, {Kind::removed, object(1)}),
              ElementsAre());

  const kernel::Address address{core_link, {ip("192.0.2.1"), 24}};
  routers_used_after({route, address}, {Kind::removed, address});
  EXPECT_THAT(netlink_cache().addresses(), ElementsAre());
}

TEST_F(Kernel, ASiblingOfARouteThatWentDuringADumpIsAskedForAgain) {
  netlink_cache().begin_dump();
  netlink_cache().apply({Kind::removed, via("203.0.113.0/24", {1})});
  netlink_cache().apply({Kind::dumped, via("203.0.113.0/24", {2})});
  netlink_cache().end_dump();
  EXPECT_TRUE(netlink_cache().wants_dump());
  dump(baseline, {via("203.0.113.0/24", {2})});
  EXPECT_THAT(routers_used(), ElementsAre(2));
}

TEST_F(Kernel, AHostCannotClaimAnAddressFromBeyondItsLink) {
  notify(Kind::added, via("203.0.113.0/24", {1}));
  for (const char* claimed : {"203.0.113.1", "198.51.100.9"}) {
    notify(Kind::added,
           kernel::Neighbor{access_link, ip(claimed), State::fresh, {{2, 0, 0, 0, 0, 9}}});
    notify(Kind::added,
           kernel::Neighbor{core_link, ip(claimed), State::fresh, {{2, 0, 0, 0, 0, 8}}});
  }
  EXPECT_THAT(routers_used("203.0.113.1"), ElementsAre(1));
  EXPECT_THAT(routers_used("198.51.100.9"), ElementsAre(9));
}

TEST_F(Kernel, ListsTheNeighborsToResolveAndToRefresh) {
  notify(Kind::added, via("2001:db8::/32", {1, 3}));
  headend.route("203.0.113.0/24", ip("198.51.100.7"));
  EXPECT_THAT(headend.headend().underlay().missing_neighbors(),
              testing::UnorderedElementsAre(control::Gateway{router(3).address, InterfaceId{1}},
                                            control::Gateway{ip("198.51.100.7"), InterfaceId{0}}));
  EXPECT_EQ(notify(Kind::added, router(1, State::stale)), 0);
  EXPECT_THAT(netlink_cache().take_stale_neighbors(),
              ElementsAre(std::pair(core_link, router(1).address)));
}

TEST_F(Kernel, LearnedNeighborsAreProbedOnceAfterAnOutageOfTheirLink) {
  kernel::Neighbor permanent = router(3);
  permanent.is_static = true;
  notify(Kind::added, permanent);
  notify(Kind::added, router(4, State::failed));
  notify(Kind::added, router(5, State::fresh, access_link));
  notify(Kind::added, kernel::Link{core_link, true});
  EXPECT_THAT(netlink_cache().take_neighbors_to_probe(), testing::IsEmpty());

  const kernel::Link after_outage{.index = core_link, .up = true, .carrier_changes = 2};
  notify(Kind::added, after_outage);
  EXPECT_THAT(netlink_cache().take_neighbors_to_probe(),
              testing::UnorderedElementsAre(std::pair(core_link, router(1).address),
                                            std::pair(core_link, router(2).address)));
  notify(Kind::added, after_outage);
  EXPECT_THAT(netlink_cache().take_neighbors_to_probe(), testing::IsEmpty());
}

TEST_F(Kernel, ARestartedControlProcessWaitsForTheKernel) {
  notify(Kind::added, via("203.0.113.0/24", {1}));
  headend.restart_control();
  EXPECT_NE(headend.headend().pending_changes(), 0);
  EXPECT_THAT(routers_used(), ElementsAre(1));
  dump(baseline, {via("203.0.113.0/24", {2})});
  EXPECT_THAT(routers_used(), ElementsAre(2));
}

TEST(Netlink, CorruptMessagesDoNotHarmTheNetlinkCache) {
  const rtmsg header{AF_INET6, 32, 0, 0, RT_TABLE_MAIN, 0, 0, RTN_UNICAST, 0};
  const Bytes paths = hex("1c00 0002 08000000  1400 0500 fe800000000000000000000000000001");
  host::NetlinkRequest request(RTM_NEWROUTE, 0, header);
  const ByteView intact =
      request.add(RTA_DST, ip("2001:db8::").bytes()).add(RTA_MULTIPATH, paths).bytes();
  Reader whole(intact);
  kernel::Route expected = via("2001:db8::/32", {1});
  expected.paths[0].weight = Weight{3};
  EXPECT_EQ(std::get<kernel::Route>(must(kernel::read_message(whole).change).subject), expected);

  constexpr std::array<std::uint8_t, 8> types{RTM_NEWLINK,    RTM_NEWADDR,  RTM_NEWNEIGH,
                                              RTM_NEWNEXTHOP, RTM_NEWROUTE, RTM_DELROUTE,
                                              RTM_DELNEXTHOP, NLMSG_ERROR};
  std::mt19937 random(1);
  kernel::NetlinkCache netlink_cache;
  netlink_cache.reset({core_link});
  unsigned changes = 0;
  for (int round = 0; round < 30000; ++round) {
    Bytes damaged(intact.begin(), intact.end());
    damaged[4] = types[random() % types.size()];
    for (int i = 0; i < 3; ++i)
      damaged[random() % damaged.size()] = static_cast<std::uint8_t>(random() % 40);
    for (Reader in(damaged); !in.empty();) {
      if (const auto change = kernel::read_message(in).change) {
        netlink_cache.apply(*change);
        ++changes;
      }
    }
  }
  EXPECT_GT(changes, 5000);
  netlink_cache.reset({});
  EXPECT_FALSE(netlink_cache.best_route(expected.prefix));
}

TEST_F(Kernel, ARouteOfDistance255IsBelowEveryOther) {
  constexpr std::uint32_t last_resort = 255U << 24;
  notify(Kind::added, via("2001:db8::/32", {1}));
  headend.route("203.0.113.0/24", endpoint);
  for (const std::uint32_t metric : {last_resort, last_resort - 1}) {
    notify(Kind::added, via("203.0.113.0/24", {2}, metric));
    EXPECT_THAT(routers_used(), ElementsAre(metric == last_resort ? 1 : 2));
  }
  notify(Kind::removed, via("203.0.113.0/24", {2}, last_resort - 1));
  EXPECT_THAT(routers_used(), ElementsAre(1));
  headend.withdraw(prefix("203.0.113.0/24"));
  EXPECT_THAT(routers_used(), ElementsAre(2));
}

TEST_F(Kernel, TheAddressesOfDummiesAndBridgesAreOursWhileTheyAreUp) {
  const auto link = [](const char* kind, unsigned flags, std::uint32_t master = 0) {
    const std::string name = std::string(kind) + '\0';
    Bytes info{static_cast<std::uint8_t>(4 + name.size()), 0, IFLA_INFO_KIND, 0};
    info.insert(info.end(), name.begin(), name.end());
    host::NetlinkRequest request(RTM_NEWLINK, 0, ifinfomsg{0, 0, 0, 20, flags, 0});
    request.add(IFLA_LINKINFO, info).add(IFLA_MASTER, master);
    Reader datagram(request.bytes());
    return must(kernel::read_message(datagram).change).subject;
  };
  constexpr unsigned up = 1;
  const kernel::Address address{LinkIndex{20}, {ip("203.0.113.1"), 24}};
  for (const Subject& other : {link("veth", up), link("dummy", 0), link("dummy", up, 9)}) {
    dump(baseline, {other, address});
    EXPECT_EQ(headend.path(), "no_route");
  }
  for (const char* kind : {"dummy", "bridge"}) {
    notify(Kind::added, link(kind, up));
    EXPECT_TRUE(netlink_cache().wants_dump());
    dump(baseline, {link(kind, up), address});
    EXPECT_EQ(headend.path(), "for_host");
    EXPECT_EQ(headend.path(0, "203.0.113.2"), "no_route");
    notify(Kind::added, link(kind, 0));
    EXPECT_EQ(headend.path(), "no_route");
  }
}

}  // namespace
}  // namespace segue::test
