// Covers what the Scapy tests cannot reach: every shape of mbuf chain, random corruption under the
// sanitizers, timers, and the tables' own bookkeeping.

#include "dataplane/test/router.hpp"

#include <gmock/gmock.h>

#include <random>

#include "dataplane/host/punt.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/publish/path_mtus.hpp"

namespace segue::test {
namespace {

using namespace ring;
using namespace std::chrono_literals;
using dataplane::HostClass;
using dataplane::Verdict;
using Commands = std::vector<Command>;

// A single mbuf takes the fast paths where it can, and a chain never does.
TEST(Router, AChainComesOutAsOneMbufWould) {
  for (const std::uint16_t mtu : std::array<std::uint16_t, 2>{1280, 9000}) {
    Router router(Encapsulation::full, mtu);
    const Pool large(8192);
    const unsigned sids = install_sids_and_routes(router);
    std::mt19937 random(mtu);
    for (int round = 0; round < 1500; ++round) {
      const Bytes frame = random_frame(random, sids);
      const auto whole = frames_of(forward(router.forwarder, {large.load(frame, frame.size())}));
      const auto chained =
          frames_of(router.send(frame, 16 + random() % std::min<std::size_t>(frame.size(), 2000)));
      // The test's VLAN cannot send chains.
      if (chained != std::vector<Bytes>{{raw(DropReason::chained)}}) {
        ASSERT_EQ(chained, whole) << to_hex(frame);
      }
    }
    EXPECT_EQ(router.pool.in_use() + large.in_use(), 0);
  }
}

TEST(Router, AChainLeavesAPortThatSendsNoneInOneOfThatPortsBuffers) {
  const Pool large(10240);
  Router router(Encapsulation::full, 1500, 9000, large.get());
  router.apply({PutNextHop{{1}, Adjacency{InterfaceId{2}, mac("02:00:00:00:0f:02")}}});
  router.route("203.0.113.0/24", NextHopId{1});
  const Bytes frame = Packet{.payload = 8000}.frame();
  const auto whole = frames_of(forward(router.forwarder, {large.load(frame, frame.size())}));
  ASSERT_EQ(whole.at(0).size(), frame.size() + 4);

  rte_mbuf* chain = router.pool.load(frame, 1400);
  Verdict verdict{};
  router.forwarder.process(PortId{0}, {&chain, 1}, &verdict);
  EXPECT_EQ(router.forwarder.outbox().packets.at(0)->nb_segs, 1);
  EXPECT_EQ(frames_of(forward(router.forwarder, std::vector<rte_mbuf*>{})), whole);
  EXPECT_EQ(router.pool.in_use() + large.in_use(), 0);
}

Bytes damaged(Bytes frame, std::mt19937& random) {
  constexpr std::array<std::uint8_t, 12> edges{0, 1, 2, 4, 8, 41, 43, 44, 58, 60, 0x81, 255};
  for (auto changes = random() % 3; changes > 0; --changes) {
    const std::size_t at = random() % 2 == 0 ? 54 + random() % 5 : random() % 130;
    frame[at % frame.size()] = edges[random() % edges.size()];
  }
  return frame;
}

TEST(Router, DamagedPacketsLeakNothingAndOnlyValidOnesLeave) {
  for (const Encapsulation mode : {Encapsulation::full, Encapsulation::reduced}) {
    Pool pool;
    std::set<std::string> fates;
    {
      Router router(mode, 1280);
      const unsigned sids = install_sids_and_routes(router);
      std::mt19937 random(1);
      for (int round = 0; round < 200; ++round) {
        std::vector<rte_mbuf*> burst(1 + random() % 100);
        for (rte_mbuf*& packet : burst) {
          const Bytes frame = damaged(random_frame(random, sids), random);
          packet = pool.load(frame, 64 + random() % 1900);
          dataplane::finish_checksum(*packet);
        }
        for (const auto& [verdict, frame] : forward(router.forwarder, burst)) {
          fates.emplace(verdict.is_drop() ? to_string(verdict.reason()) : "kept");
          if (verdict.kind() == Verdict::Kind::host) dataplane::classify(frame);
          if (verdict != Verdict(PortId{1})) continue;
          const bool ipv4 = frame[12] == 0x08;
          ASSERT_EQ(frame.size(),
                    (ipv4 ? 14 : 54) + dataplane::wire::load_be16(&frame[ipv4 ? 16 : 18]));
          ASSERT_LE(frame.size(), 14 + 1280);
          ASSERT_NE(frame[ipv4 ? 22 : 21], 0);
        }
      }
      EXPECT_GT(router.forwarder.totals().events[raw(stats::WorkerEvent::fragments_taken)], 10);
    }
    EXPECT_THAT(fates, testing::IsSupersetOf({"kept", "bad_srh", "upper_layer", "truncated",
                                              "too_big", "hop_limit"}));
    EXPECT_EQ(pool.in_use(), 0);
  }
}

TEST(Router, ARouteChangeReachesSidsThatWereCached) {
  Router router;
  const Bytes frame = on_list(Packet{}.frame(), {own_sid(1), own_sid(2)});
  EXPECT_EQ(router.send(frame).at(0).path(), "fc00:0:1::");
  router.route("fc00:0:1::/128", ToHost{}, LocalSid{});
  EXPECT_EQ(router.send(frame).at(0).path(), "fc00:0:2::");
  router.route("fc00:0:2::/48", DropReason::blackhole);
  EXPECT_EQ(router.send(frame).at(0).path(), "blackhole");
  router.apply({RemoveRoute{{prefix("fc00:0:1::/128")}}});
  EXPECT_EQ(router.send(frame).at(0).path(), "fc00:0:1::");
}

TEST(Router, AMultipathMovesOnlyTheFlowsOfANeighborThatGoes) {
  Router router;
  router.route("203.0.113.0/24", router.list({own_sid(1)}));
  const auto exits = [&](std::vector<WeightedAdjacency> members) {
    router.apply({PutMultipath{{0}, std::move(members)}});
    std::vector<rte_mbuf*> flows;
    flows.reserve(3000);
    for (std::uint16_t port = 0; port < 3000; ++port) {
      flows.push_back(router.pool.load(Packet{.source_port = port}.frame()));
    }
    std::vector<unsigned> taken;
    for (const Output& output : forward(router.forwarder, flows)) taken.push_back(output.frame[5]);
    return taken;
  };
  const auto three = exits({{neighbor(1)}, {neighbor(2), Weight{3}}, {neighbor(3)}});
  const auto two = exits({{neighbor(3)}, {neighbor(2), Weight{3}}});
  EXPECT_NEAR(static_cast<double>(std::ranges::count(three, 2)), 1800, 100);
  for (std::size_t i = 0; i < two.size(); ++i) ASSERT_EQ(two[i] != three[i], three[i] == 1);

  router.apply({PutNextHop{{0}, core_router}});
  router.engine->reclaim();
  router.forwarder.quiesce();
  router.engine->reclaim();
  EXPECT_EQ(router.engine->tables().next_hops.pool().used(), 1);
  EXPECT_EQ(router.engine->tables().groups.pool().used(), 0);
}

TEST(Router, RefusesWhatItCouldNotCarryOut) {
  const Router router;
  const auto with_role = [](const LocalSid& sid) { return PutTarget{{9}, {1}, sid}; };
  for (const Command& command :
       Commands{PutMultipath{{0}, {}}, PutMultipath{{0}, {{core_router}, {core_router}}},
                PutMultipath{{0}, {{core_router, Weight{0}}}},
                PutMultipath{{0}, {{{InterfaceId{3}, {}}}}}, PutOnLink{{0}, InterfaceId{3}},
                PutInterface{InterfaceId{3}}, PutRoute{{prefix("::/0"), VrfId{max_vrfs}}, {1}},
                with_role({Behavior{10}}), with_role({Behavior::end, 16}),
                with_role({Behavior::end_dt4, 1}), with_role({Behavior::end, 8, 64, 64}),
                with_role({Behavior::end, 8, 0, 16}),
                with_role({Behavior::end_t, 0, 0, 0, VrfId{max_vrfs}}),
                PutTarget{{9}, {1}, Service{own_sid(1), {4, 5}}},
                PutTarget{{9}, {1}, Service{own_sid(1), {4, 17}}},
                AddList{{9}, {0}, {own_sid(1)}, false, {6, 4}}}) {
    EXPECT_EQ(router.engine->apply(Commands{command}), tl::unexpected(Refusal{}))
        << command.index();
  }
}

/// Returns the Packet Too Big that a router would send if the frame were 1400 octets longer.
Bytes too_big(Bytes frame, std::uint32_t mtu) {
  dataplane::wire::store_be16(&frame[18], dataplane::wire::load_be16(&frame[18]) + 1400U);
  const ByteView quote = ByteView(frame).subspan(14);
  const auto length = static_cast<std::uint16_t>(8 + quote.size());
  Bytes packet;
  Writer out(packet);
  out.u32(6 << 28)
      .u16(length)
      .u8(IPPROTO_ICMPV6)
      .u8(64)
      .bytes(ip("2001:db8:c::1").octets)
      .bytes(headend_source.octets);
  out.u32(2 << 24).u32(mtu).bytes(quote);
  const auto covered =
      dataplane::pseudo_header_sum({&packet[8], 16}, headend_source.octets, IPPROTO_ICMPV6, length);
  dataplane::wire::store(
      &packet[42], static_cast<std::uint16_t>(~dataplane::sum_of(&packet[40], length, covered)));
  return packet;
}

const std::chrono::steady_clock::time_point noon{12h};

TEST(PathMtu, IsLearnedByTheListThatWasUsedAndNoOtherAndAges) {
  for (const Encapsulation mode : {Encapsulation::full, Encapsulation::reduced}) {
    for (unsigned shape = 0; shape < 7; ++shape) {
      SCOPED_TRACE(fmt::format("mode {}, shape {}", raw(mode), shape));
      Router router(mode);
      std::vector<Sid> sids{own_sid(1), own_sid(2), own_sid(3)};
      sids.resize(1 + shape % 3);
      const ring::Action used = shape < 6 ? ring::Action(router.list(sids)) : NextHopId{0};
      router.route("203.0.113.1/32", used, shape < 3 ? TargetRole() : Service{own_sid(9)});
      router.route("203.0.113.2/32", router.list({own_sid(4), own_sid(5)}), Service{own_sid(8)});
      const unsigned before = router.usable_mtu("203.0.113.1");
      const unsigned other = router.usable_mtu("203.0.113.2");

      const Bytes sent = router.send(Packet{}.frame()).at(0).frame;
      for (const std::uint32_t mtu : {1400, 1450})
        router.engine->learn_path_mtu(too_big(sent, mtu), noon);
      router.engine->age_path_mtus(noon + 9min);
      EXPECT_EQ(router.usable_mtu("203.0.113.1"), before - 100);
      EXPECT_EQ(router.usable_mtu("203.0.113.2"), other);
      router.engine->age_path_mtus(noon + dataplane::PathMtus::lifetime);
      EXPECT_EQ(router.usable_mtu("203.0.113.1"), before);
    }
  }
}

TEST(PathMtu, IsLearnedAfterAShiftOrAPop) {
  Router router(Encapsulation::reduced);
  router.route("203.0.113.1/32", router.list({sid("fc00:0:1:2:3::")}));
  router.route("203.0.113.2/32", router.list({own_sid(7), sid("fc00:0:8:9::")}));
  Bytes seen = router.send(Packet{}.frame()).at(0).frame;
  const auto report = [&](const char* destination) {
    std::ranges::copy(sid(destination).octets, &seen[38]);
    router.engine->learn_path_mtu(too_big(seen, 1400), noon);
    return std::pair(router.usable_mtu("203.0.113.1"), router.usable_mtu("203.0.113.2"));
  };
  EXPECT_EQ(report("fc00:0:2::"), std::pair(1460U, 1436U));
  EXPECT_EQ(report("fc00:0:2:3::"), std::pair(1360U, 1436U));
  EXPECT_EQ(report("fc00:0:9::"), std::pair(1360U, 1360U));
}

TEST(PathMtu, IsLearnedForAPackedServiceSid) {
  for (const Encapsulation mode : {Encapsulation::full, Encapsulation::reduced}) {
    for (const std::size_t containers : {1, 2}) {
      Router router(mode);
      const auto route = [&](const char* to, const char* last) {
        std::vector<Sid> sids(containers, sid("fc00:0:1:2:3:4:5:6"));
        sids.back() = sid(last);
        router.route(to, router.list(sids, {4, 8}), Service{sid("fc00:0:9:e000::"), {4, 8}});
      };
      route("203.0.113.1/32", "fc00:0:7:8::");
      const unsigned before = router.usable_mtu("203.0.113.1");
      EXPECT_EQ(before, 1500 - encapsulation_size(containers, mode));
      router.engine->learn_path_mtu(too_big(router.send(Packet{}.frame()).at(0).frame, 1400), noon);
      EXPECT_EQ(router.usable_mtu("203.0.113.1"), before - 100) << containers;
    }
  }
}

TEST(PathMtu, IgnoresAnInvalidReport) {
  Router router;
  router.route("203.0.113.1/32", router.list({own_sid(1)}));
  Bytes sent = router.send(Packet{}.frame()).at(0).frame;
  Bytes report = too_big(sent, 1400);
  for (std::size_t size = 0; size < report.size(); ++size) {
    router.engine->learn_path_mtu(Bytes(report.data(), report.data() + size), noon);
  }
  ++report.back();
  router.engine->learn_path_mtu(report, noon);
  router.engine->learn_path_mtu(too_big(sent, 1279), noon);
  ++sent[37];
  router.engine->learn_path_mtu(too_big(sent, 1400), noon);
  EXPECT_EQ(router.usable_mtu("203.0.113.1"), 1500 - 64);
}

// The expected checksums were computed with Scapy.
TEST(Checksum, AnUnfinishedOneIsFinishedWhereverItIs) {
  const Pool pool;
  const auto finished = [&](Bytes frame, std::uint16_t checksum) {
    const std::size_t at = frame.size() - 18 - 2;
    dataplane::wire::store_be16(&frame[at], checksum);
    rte_mbuf* packet = pool.load(frame, 50);
    dataplane::finish_checksum(*packet);
    const unsigned found = dataplane::wire::load_be16(dataplane::start_of(*packet) + at);
    rte_pktmbuf_free(packet);
    return found;
  };
  const Bytes four = Packet{}.frame();
  const Bytes six = Packet{ip("2001:db8:ce::1")}.frame();
  for (const auto& [frame, partial, full] :
       {std::tuple(four, 0x6663, 0x39a8), {six, 0x5c78, 0x4393}}) {
    EXPECT_EQ(finished(frame, static_cast<std::uint16_t>(partial)), full);
    EXPECT_EQ(
        finished(on_list(frame, {own_sid(1), own_sid(2)}), static_cast<std::uint16_t>(partial)),
        full);
    EXPECT_EQ(finished(frame, 0x1234), 0x1234);
    EXPECT_EQ(finished(frame, 0), 0);
  }
  EXPECT_EQ(finished(Packet{.fragment = 0x2000}.frame(), 0x6663), 0x6663);
}

TEST(Punt, EachClassAndEachSideHasItsOwnShare) {
  Router router;
  stats::WorkerTotals totals{};
  const auto punt = std::make_unique<dataplane::Punt>(router.engine->interfaces(), totals, 1000);
  const auto offer = [&](const Bytes& frame, std::uint16_t interface) {
    rte_mbuf* packet = router.pool.load(frame, 1000);
    punt->offer(Verdict::host(InterfaceId{interface}), std::vector(500, packet), noon);
    rte_pktmbuf_free(packet);
  };
  const Bytes other = Packet{.payload = 9000}.frame();
  const Bytes bgp = Packet{.source_port = 179, .protocol = IPPROTO_TCP}.frame();
  offer(other, 0);
  offer(other, 2);
  offer(bgp, 2);
  offer(bgp, 0);

  const auto frame = std::make_unique<dataplane::HostFrame>();
  const auto take_all = [&](HostClass kind, const Bytes& expected) {
    std::array<unsigned, 3> by_interface{};
    while (punt->take(kind, *frame) && std::ranges::equal(frame->octets(), expected)) {
      ++by_interface.at(raw(frame->interface));
    }
    return by_interface;
  };
  EXPECT_THAT(take_all(HostClass::routing, bgp), testing::ElementsAre(100, 0, 100));
  EXPECT_THAT(take_all(HostClass::other, other), testing::ElementsAre(100, 0, 15));
  EXPECT_EQ(totals.drops[raw(DropReason::host_rate)], 1600);
  EXPECT_EQ(totals.drops[raw(DropReason::host_full)], 85);
}

}  // namespace
}  // namespace segue::test
