// Tests of the state that threads share. The tests are few and quick, so that they can also run
// under ThreadSanitizer.

#include <gmock/gmock.h>

#include <atomic>
#include <latch>
#include <thread>

#include "dataplane/test/packets.hpp"
#include "lib/test/commands.hpp"

namespace segue::test {
namespace {

using namespace ring;

TEST(Races, AQueueLosesAndReordersNothing) {
  constexpr std::uint32_t count = 100'000;
  const auto queue = std::make_unique<Queue>();
  std::jthread producer([&] {
    for (std::uint32_t next = 0; next < count;) {
      Message message{};
      std::memcpy(&message[message.size() - sizeof next], &next, sizeof next);
      next += queue->push({&message, 1}) ? 1 : 0;
    }
  });
  std::uint32_t wrong = 0;
  for (Position next = 0; next < count; queue->consume(next)) {
    for (const Position written = queue->written(); next < written; ++next) {
      const Message message = queue->at(next);
      std::uint32_t number = 0;
      std::memcpy(&number, &message[message.size() - sizeof number], sizeof number);
      wrong += number != next ? 1 : 0;
    }
  }
  EXPECT_EQ(wrong, 0);
}

TEST(Races, ThreadsThatSetTheirOwnLinksDoNotUndoEachOther) {
  const auto engine =
      must(dataplane::Engine::create({.outer = {ip("2001:db8:ffff::1")},
                                      .limits = {.routes = 16, .policies = 16, .segment_lists = 16},
                                      .stats_path = "",
                                      .interfaces = {{port_mac, 1500}, {port_mac, 1500}}}));
  std::atomic<unsigned> wrong = 0;
  const auto flap = [&](PortId port) {
    for (int round = 0; round < 100'000; ++round) {
      const bool is_up = round % 2 == 0;
      engine->set_link(port, is_up);
      if ((load_acquire(engine->tables().links_down) >> raw(port) & 1) == (is_up ? 1 : 0)) ++wrong;
    }
  };
  std::jthread other(flap, PortId{0});
  flap(PortId{1});
  other.join();
  EXPECT_EQ(wrong, 0);
}

/// Builds version `number` of a mapping from classes to two lists. Each list's SID encodes the
/// version and the list's index, so a forwarded packet shows which mapping it used.
Transaction mapping(std::uint32_t number) {
  Transaction commands;
  PutFcArray parent{{0}, {}};
  for (std::uint32_t i = 0; i < forwarding_classes; ++i) {
    const bool has_its_own_list = i < 2;
    if (has_its_own_list) {
      Bytes octets;
      Writer(octets).u64(0x20010db8'00000000).u32(number).u32(i);
      if (number != 0) commands.emplace_back(Release{{Table::list, i}});
      commands.emplace_back(AddList{{i}, {0}, {Sid{Reader(octets).array<16>()}}});
    }
    parent.entries[i] = ListId{(i + number) % 2};
  }
  commands.emplace_back(parent);
  return commands;
}

TEST(Races, EveryPacketMeetsTheOldMappingOrTheNewWhileAParentFlips) {
  constexpr std::uint32_t flips = 100'000;
  const TemporaryDirectory directory;
  const auto engine =
      must(dataplane::Engine::create({.outer = {ip("2001:db8:ffff::1")},
                                      .limits = {.routes = 16, .policies = 16, .segment_lists = 16},
                                      .stats_path = directory.path() + "/stats",
                                      .interfaces = {{port_mac, 1500}}}));
  const auto apply = [&](const Transaction& commands) {
    // The tables are small, so slots are reused quickly. If the lcore thread is descheduled, no
    // slot can be reclaimed, and the transaction is retried until one is free.
    for (engine->reclaim(); !engine->apply(commands); engine->reclaim()) std::this_thread::yield();
  };
  apply({PutNextHop{{0}, Adjacency{}}});
  apply(mapping(0));
  apply({PutTarget{{0}, {0}}, PutRoute{{prefix("203.0.113.0/24")}, {0}}});

  // Accesses are relaxed, so that they add no ordering that could hide a race from the sanitizer.
  std::atomic<std::uint32_t> published = 0;
  std::set<std::uint32_t> mappings_seen;
  std::uint32_t misrouted = 0;
  std::latch is_registered(1);
  std::jthread lcore([&] {
    dataplane::Forwarder forwarder(*engine, 0);
    is_registered.count_down();
    std::vector<Bytes> frames;
    frames.reserve(forwarding_classes);
    for (unsigned i = 0; i < forwarding_classes; ++i)
      frames.push_back(Packet{.dscp = static_cast<std::uint8_t>(8 * i)}.frame());
    for (std::uint32_t oldest = 0; oldest < flips;
         oldest = published.load(std::memory_order_relaxed)) {
      const std::vector<Output> outputs = forward(forwarder, Mbufs(frames, 256));
      const std::uint32_t newest = published.load(std::memory_order_relaxed) + 1;
      for (std::uint32_t i = 0; i < outputs.size(); ++i) {
        Reader first_sid(ByteView(outputs[i].frame).subspan(46));
        const std::uint32_t number = first_sid.u32();
        const bool is_right = !outputs[i].verdict.is_drop() && oldest <= number &&
                              number <= newest && first_sid.u32() == (i + number) % 2;
        misrouted += is_right ? 0 : 1;
        mappings_seen.insert(number);
      }
    }
  });
  is_registered.wait();
  for (std::uint32_t number = 1; number <= flips; ++number) {
    apply(mapping(number));
    published.store(number, std::memory_order_relaxed);
    const RouteKey more_specific{prefix("203.0.113.2/32")};
    if (number % 8 == 0)
      apply(
          {number % 16 == 0 ? Command(RemoveRoute{more_specific}) : PutRoute{more_specific, {0}}});
  }
  lcore.join();
  EXPECT_EQ(misrouted, 0);
  EXPECT_GT(mappings_seen.size(), 10);
}

}  // namespace
}  // namespace segue::test
