#include <gmock/gmock.h>
#include <sys/mman.h>

#include <atomic>
#include <thread>

#include "dataplane/test/packets.hpp"

namespace segue::test {
namespace {

using namespace ring;
using Cause = Refusal::Cause;
using Commands = std::vector<Command>;

const Adjacency core{InterfaceId{1}, mac("02:00:00:00:0f:02")};
const Packet voice{.dscp = 8};

PutFcArray all_classes(std::uint32_t id, const Action& action) {
  PutFcArray array{{id}, {}};
  array.entries.fill(action);
  return array;
}

class Engine : public testing::Test {
 protected:
  Engine() {
    apply({PutNextHop{{0}, core}, AddList{{0}, {0}, {sid("2001:db8:100::1"), sid("2001:db8::9")}},
           PutFcArray{{0}, {NextHopId{0}, ListId{0}, DropReason::constituent_invalid}},
           PutTarget{{0}, {0}}, PutRoute{{prefix("203.0.113.0/24")}, {0}}});
  }

  void apply(const Commands& commands) { ASSERT_TRUE(engine->apply(commands)); }
  std::string path(const Packet& packet) { return forward(forwarder, packet).path(); }

  std::optional<Refusal> refusal(const Commands& commands) {
    const auto outcome = engine->apply(commands);
    return outcome ? std::nullopt : std::optional(outcome.error());
  }

  /// Returns the slots in use, after everything that was retired has been freed.
  std::vector<std::uint32_t> slots_in_use() {
    engine->reclaim();
    forwarder.quiesce();
    engine->reclaim();
    const dataplane::Tables& tables = engine->tables();
    return {tables.next_hops.pool().used(),
            tables.lists.pool().used(),
            tables.groups.pool().used(),
            tables.fc_arrays.pool().used() - dataplane::built_in_targets,
            tables.policies.pool().used() - dataplane::built_in_targets,
            tables.targets.pool().used() - dataplane::built_in_targets};
  }

  TemporaryDirectory directory;
  std::unique_ptr<dataplane::Engine> engine = must(
      dataplane::Engine::create({.outer = {ip("2001:db8:ffff::1")},
                                 .limits = {.routes = 16, .policies = 32, .segment_lists = 16},
                                 .stats_path = directory.path() + "/stats",
                                 .interfaces = {{port_mac, 1500}, {mac("02:00:00:00:0f:01"), 1600}},
                                 .workers = 2}));
  dataplane::Forwarder forwarder{*engine, 0};
};

TEST_F(Engine, EncapsulatesByteForByte) {
  Bytes frame = Packet{.dscp = 10, .payload = 1}.frame();
  frame[15] |= 0x01;  // ECN
  seal_ipv4(frame);
  frame.resize(60, 0xaa);  // padding
  const Output output = forward(forwarder, Mbufs({frame})).front();
  EXPECT_EQ(output.verdict.port(), PortId{1});
  // The flow label is pinned too: headends of different releases must hash alike.
  EXPECT_EQ(to_hex(output.frame), to_hex(hex(R"(020000000f02 020000000f01 86dd
      629617c8 0045 2b 40 20010db8ffff00000000000000000001 20010db8010000000000000000000001
      04 04 04 01 01 00 0000 20010db8000000000000000000000009 20010db8010000000000000000000001
      4529001d 00000000 3f11 1570 c6336402 cb007101 0400138900090000 00)")));
}

TEST_F(Engine, EachClassTakesItsEntry) {
  EXPECT_EQ(path({.dscp = 7}), "native");
  EXPECT_EQ(path({.dscp = 8}), "2001:db8:100::1");
  EXPECT_EQ(path({.dscp = 16}), "constituent_invalid");
  EXPECT_EQ(path({ip("203.0.114.1")}), "no_route");
}

TEST_F(Engine, KeepsTheChecksumRightForEveryValueOfIt) {
  std::vector<Bytes> frames(256, Packet{}.frame());
  for (unsigned high = 0; high < 256; ++high) {
    for (unsigned low = 0; low < 256; ++low) {
      frames[low][18] = static_cast<std::uint8_t>(high);
      frames[low][19] = static_cast<std::uint8_t>(low);
      seal_ipv4(frames[low]);
    }
    for (const Output& output : forward(forwarder, Mbufs(frames, 256))) {
      Bytes resealed = output.frame;
      seal_ipv4(resealed);
      ASSERT_EQ(output.frame, resealed);
      ASSERT_EQ(output.frame[22], 63);
    }
  }
}

TEST_F(Engine, TheMtuCountsTheEncapsulation) {
  EXPECT_EQ(path({.dscp = 8, .payload = 1600 - 80 - 28}), "2001:db8:100::1");
  EXPECT_EQ(path({.dscp = 8, .payload = 1600 - 80 - 27, .fragment = 0x4000}), "too_big");
  EXPECT_EQ(path({.payload = 1600 - 27, .fragment = 0x4000}), "too_big");
}

TEST_F(Engine, ALongListMovesThePacketIfTheBufferAllows) {
  apply({AddList{{1}, {0}, std::vector(max_segments, sid("2001:db8:200::1"))},
         all_classes(0, ListId{1})});
  constexpr std::uint16_t needed = 60 + encapsulation_size(max_segments);
  const Bytes frame = Packet{}.frame();
  const Output output = forward(forwarder, Mbufs({frame}, needed)).front();
  EXPECT_EQ(output.frame.size(), needed);
  EXPECT_TRUE(std::equal(frame.begin() + 26, frame.end(), output.frame.end() - 34));
  EXPECT_EQ(forward(forwarder, Mbufs({frame}, needed - 1)).front().path(), "no_headroom");
}

TEST_F(Engine, CountsByClassListAndReasonOverAllWorkers) {
  dataplane::Forwarder second(*engine, 1);
  path(voice);
  forward(second, voice);
  path({.dscp = 16});
  const stats::ClassCounters classes = engine->stats().read(FcArrayId{0});
  EXPECT_EQ(classes[1], (stats::Counter{2, 92}));
  EXPECT_EQ(classes[2], (stats::Counter{1, 46}));
  EXPECT_EQ(engine->stats().read(ListId{0}), (stats::Counter{2, 92}));
  EXPECT_EQ(engine->stats().totals().drops[raw(DropReason::constituent_invalid)], 1);
}

/// Makes the tables and the other lcore's counters read-only, so that a write to them is fatal.
void forbid_writes(const dataplane::Engine& engine, unsigned other_worker) {
  const auto protect = [](const void* start, std::size_t size) {
    if (mprotect(const_cast<void*>(start), size, PROT_READ) != 0) std::abort();
  };
  const dataplane::Tables& tables = engine.tables();
  [&](const auto&... arenas) {
    (protect(arenas.data(), arenas.pool().capacity() * sizeof arenas[0]), ...);
  }(tables.roots, tables.trie_store.lines, tables.targets, tables.roles, tables.policies,
    tables.fc_arrays, tables.groups, tables.lists, tables.next_hops);
  const stats::WorkerCounters counters = engine.stats().worker(other_worker);
  protect(&engine.stats().header(), sizeof(stats::Header));
  protect(counters.totals, sizeof *counters.totals);
  protect(counters.classes, tables.policies.pool().capacity() * sizeof *counters.classes);
  protect(counters.lists, tables.lists.pool().capacity() * sizeof *counters.lists);
}

TEST_F(Engine, ForwardingWritesNeitherTheTablesNorAnotherLcoresCounters) {
  apply({AddGroup{{0}, {{ListId{0}, Weight{1}, 0}}}, all_classes(1, GroupId{0}),
         PutTarget{{1}, {1}}, PutRoute{{prefix("2001:db8:ce::/48")}, {1}}});
  const Mbufs mbufs(
      {Packet{}.frame(), voice.frame(), Packet{ip("2001:db8:ce::1")}.frame(), Bytes(5)});
  const auto engine_bytes = [&] {
    const auto* start = reinterpret_cast<const std::uint8_t*>(engine.get());
    return Bytes(start, start + sizeof *engine);
  };
  const auto forward_beside = [&](unsigned other_worker) {
    const Bytes before = engine_bytes();
    forbid_writes(*engine, other_worker);
    forward(forwarder, mbufs);
    _exit(engine_bytes() == before ? 0 : 1);
  };
  EXPECT_EXIT(forward_beside(1), testing::ExitedWithCode(0), "");
  EXPECT_DEATH(forward_beside(0), "") << "the protection has no effect";
}

TEST_F(Engine, ANextHopChangesUnderEverythingThatUsesIt) {
  apply({PutNextHop{{0}, Adjacency{InterfaceId{0}, mac("02:00:00:00:00:09")}}});
  EXPECT_EQ(forward(forwarder, voice).verdict.port(), PortId{0});
  EXPECT_EQ(forward(forwarder, Packet{}).frame[5], 9);
  apply({PutNextHop{{0}, std::nullopt}});
  EXPECT_EQ(path(voice), "unreachable");
  EXPECT_EQ(path({}), "unreachable");
}

TEST_F(Engine, ARefusedTransactionChangesNothing) {
  const auto before = slots_in_use();
  const auto after_good_start = [&](const Command& last) {
    return refusal({AddList{{1}, {0}, {sid("2001:db8:200::1")}}, all_classes(0, ListId{1}),
                    Release{{Table::list, 0}}, RemoveRoute{{prefix("203.0.113.0/24")}}, last});
  };
  const Member member{ListId{1}, Weight{1}, 0};
  EXPECT_EQ(after_good_start(PutTarget{{1}, {9}}), (Refusal{Cause::unknown_id, Table::fc_array}));
  EXPECT_EQ(after_good_start(all_classes(1, ListId{0})), (Refusal{Cause::unknown_id, Table::list}));
  EXPECT_EQ(after_good_start(AddList{{1}, {0}, {Sid{}}}), (Refusal{Cause::id_in_use, Table::list}));
  EXPECT_EQ(after_good_start(AddList{{16}, {0}, {Sid{}}}),
            (Refusal{Cause::table_full, Table::list}));
  EXPECT_EQ(after_good_start(AddList{{2}, {0}, {}}), Refusal{});
  EXPECT_EQ(after_good_start(AddList{{2}, {0}, std::vector<Sid>(max_segments + 1)}), Refusal{});
  EXPECT_EQ(after_good_start(PutNextHop{{0}, Adjacency{InterfaceId{2}, {}}}), Refusal{});
  EXPECT_EQ(after_good_start(AddGroup{{0}, {}}), Refusal{});
  EXPECT_EQ(after_good_start(AddGroup{{0}, {member, member}}), Refusal{});
  EXPECT_EQ(after_good_start(AddGroup{{0}, {{ListId{1}, Weight{0}, 0}}}), Refusal{});
  EXPECT_EQ(after_good_start(SyncPoint::begin_replay), Refusal{});
  EXPECT_EQ(path(voice), "2001:db8:100::1");
  EXPECT_EQ(slots_in_use(), before);
}

TEST_F(Engine, GroupsNestToALimit) {
  apply({AddGroup{{0}, {{ListId{0}, Weight{1}, 0}}}});
  for (std::uint32_t id = 1; id < 24; ++id)
    apply({AddGroup{{id}, {{GroupId{id - 1}, Weight{1}, 0}}}});
  EXPECT_EQ(refusal({AddGroup{{24}, {{GroupId{23}, Weight{1}, 0}}}}), Refusal{});
  apply({all_classes(0, GroupId{23})});
  EXPECT_EQ(path({}), "2001:db8:100::1");
}

TEST_F(Engine, AFullRouteTableStillTakesChanges) {
  for (std::uint32_t i = 1; i < 16; ++i) apply({PutRoute{{Prefix::host(IpAddress::ipv4(i))}, {0}}});
  EXPECT_EQ(refusal({PutRoute{{prefix("10.0.0.0/8")}, {0}}}),
            (Refusal{Cause::table_full, Table::route}));
  EXPECT_EQ(refusal({PutRoute{{prefix("203.0.113.0/24")}, {0}}}), std::nullopt);
}

TEST_F(Engine, SlotsAreFreedOnlyAfterEveryLcoreHasMovedOn) {
  apply({all_classes(0, NextHopId{0}), Release{{Table::list, 0}}});
  engine->reclaim();
  engine->reclaim();
  EXPECT_EQ(engine->tables().lists.pool().used(), 1);
  forwarder.quiesce();
  engine->reclaim();
  EXPECT_EQ(engine->tables().lists.pool().used(), 0);
}

TEST_F(Engine, AReplayReusesIdsWhileOldRoutesForwardAndSweepsOnlyAtItsEnd) {
  apply({SyncPoint::begin_replay});
  apply({PutNextHop{{0}, core}, AddList{{0}, {0}, {sid("2001:db8:200::1")}},
         AddGroup{{0}, {{ListId{0}, Weight{1}, 0}}}, all_classes(0, GroupId{0}),
         PutTarget{{0}, {0}}, PutRoute{{prefix("192.0.2.0/24")}, {0}}});
  EXPECT_EQ(path(voice), "2001:db8:100::1");
  apply({SyncPoint::end_replay});
  EXPECT_EQ(path(voice), "no_route");
  EXPECT_EQ(path({ip("192.0.2.1")}), "2001:db8:200::1");

  apply({SyncPoint::begin_replay});
  apply({SyncPoint::end_replay});
  EXPECT_THAT(slots_in_use(), testing::Each(0));
}

// An lcore holds an FC array from its first read until its next quiescent state, so a published
// array must never be written again.
TEST_F(Engine, AllClassesChangeInOneStoreAndTheOldArrayStaysWhole) {
  const dataplane::Tables& tables = engine->tables();
  const auto published = [&] {
    return &tables.fc_arrays[tables.fc_array_of(tables.lookup(default_vrf, voice.destination))]
                .entries;
  };
  apply({all_classes(0, ListId{0})});
  const auto* old = published();
  const auto before = *old;
  apply({all_classes(0, DropReason::blackhole)});
  EXPECT_NE(published(), old);
  EXPECT_EQ(*old, before);
  EXPECT_THAT(*published(), testing::Each(dataplane::Action(DropReason::blackhole)));
}

TEST_F(Engine, PacketsSeeTheOldOrTheNewWhileTablesChangeUnderThem) {
  std::atomic<bool> done = false;
  std::atomic<unsigned> bursts = 0;
  std::set<std::string> seen;
  apply({all_classes(0, ListId{0}), PutRoute{{prefix("2001:db8:ce::/48")}, {0}},
         all_classes(1, ToHost{}), PutTarget{{1}, {1}}});
  std::thread lcore([&] {
    dataplane::Forwarder reader(*engine, 1);
    std::vector<Bytes> frames(32, voice.frame());
    frames.resize(64, Packet{ip("2001:db8:ce::1")}.frame());
    for (; !done; ++bursts) {
      for (const Output& output : forward(reader, Mbufs(frames, 256))) seen.insert(output.path());
    }
  });
  for (unsigned flip = 0; flip < 3000 || bursts < 300; ++flip) {
    const Sid first = sid(flip % 2 == 0 ? "2001:db8:200::1" : "2001:db8:100::1");
    apply({Release{{Table::list, 0}}, AddList{{0}, {0}, {first}}, all_classes(0, ListId{0})});
    for (const char* beside : {"203.0.113.2/32", "2001:db8:ce::2/127", "2001:db8:cf::/48"}) {
      apply({flip % 2 == 0 ? Command(PutRoute{{prefix(beside)}, {1}})
                           : RemoveRoute{{prefix(beside)}}});
    }
    forwarder.quiesce();
    engine->reclaim();
  }
  done = true;
  lcore.join();
  EXPECT_THAT(seen, testing::IsSubsetOf({"2001:db8:100::1", "2001:db8:200::1"}));
}

}  // namespace
}  // namespace segue::test
