#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <map>
#include <random>

#include "dataplane/test/packets.hpp"

namespace segue::test {
namespace {

using namespace dataplane;

/// The tables, and a reference copy of the same routes that is searched linearly.
class Routes {
 public:
  explicit Routes(VrfId in = default_vrf) : vrf(in) {}

  Slot expected(const IpAddress& address) const {
    const auto* match = longest(Prefix::host(address));
    return match != nullptr ? match->second : 0;
  }

  void insert(const Prefix& prefix, Slot value) {
    routes[prefix] = value;
    tables.insert({prefix, vrf}, value);
  }

  void erase(Prefix prefix) {
    routes.erase(prefix);
    const auto* cover = longest(prefix);
    tables.erase({prefix, vrf}, cover != nullptr
                                    ? TrieEntry::leaf(cover->second, cover->first.length)
                                    : TrieEntry::leaf(0, 0));
  }

  /// Looks the addresses up with the packet path's route stage.
  std::vector<Slot> found(const std::vector<IpAddress>& addresses) const {
    std::vector<Bytes> frames;
    Burst burst;
    for (const IpAddress& address : addresses) {
      const std::size_t i = frames.size();
      (address.family == IpFamily::ipv4 ? burst.ipv4 : burst.ipv6) |= PacketSet{1} << i;
      burst.ipv4_destination[i] = Reader(address.octets).u32();
      burst.set_vrf(static_cast<unsigned>(i), vrf);
      frames.push_back(Packet{address}.frame());
    }
    const Mbufs mbufs(frames, 256);
    load(burst, mbufs.all());
    burst.tunnels = 0x5555;
    route(burst, burst.all(), tables, *cache);
    return {burst.target.begin(), burst.target.begin() + burst.count};
  }

  VrfId vrf;
  std::unique_ptr<DestinationCache> cache = std::make_unique<DestinationCache>();
  Reclaimer reclaimer{1};
  Tables tables{{.routes = 1000, .policies = 16, .segment_lists = 16}, {}, {}, reclaimer};
  std::map<Prefix, Slot> routes;

 private:
  const std::pair<const Prefix, Slot>* longest(const Prefix& inside) const {
    const std::pair<const Prefix, Slot>* best = nullptr;
    for (const auto& route : routes) {
      if (route.first.length <= inside.length && route.first.contains(inside.address))
        best = &route;
    }
    return best;
  }
};

/// Returns an address a few bits away from one of two, so that prefixes nest and diverge at every
/// depth.
IpAddress nearby(std::mt19937& random) {
  IpAddress address = random() % 2 == 0 ? ip("198.51.100.77") : ip("2001:db8:1:2:3:4:5:6");
  for (auto flips = random() % 3; flips > 0; --flips) {
    const auto bit = random() % address.bits();
    address.octets[bit / 8] ^= static_cast<std::uint8_t>(0x80 >> bit % 8);
  }
  return address;
}

RC_GTEST_PROP(Trie, AgreesWithALinearSearchAndLeavesNothingBehind, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  Routes table(static_cast<VrfId>(random() % 2 * (max_vrfs - 1)));
  const auto check = [&] {
    std::vector<IpAddress> addresses(1 + random() % 16);
    std::ranges::generate(addresses, [&] { return nearby(random); });
    const std::vector<Slot> found = table.found(addresses);
    for (std::size_t i = 0; i < found.size(); ++i) {
      RC_ASSERT(found[i] == table.expected(addresses[i]));
      RC_ASSERT(table.tables.lookup(table.vrf, addresses[i].family, addresses[i].octets.data()) ==
                found[i]);
    }
  };
  const auto erase_one = [&] {
    table.erase(
        std::next(table.routes.begin(), static_cast<long>(random() % table.routes.size()))->first);
    table.reclaimer.collect();
  };
  for (int step = 0; step < 80; ++step) {
    const IpAddress address = nearby(random);
    const auto length = static_cast<unsigned>(random() % (address.bits() + 1));
    table.insert(Prefix::of(address, length), static_cast<Slot>(1 + random() % 4));
    if (random() % 3 == 0) erase_one();
    check();
  }
  while (!table.routes.empty()) {
    erase_one();
    check();
  }
  RC_ASSERT(table.tables.trie_store.nodes.pool().used() == 2 * TrieStore::root_nodes);
  RC_ASSERT(table.tables.trie_store.guards.pool().used() == 0U);
  RC_ASSERT(table.tables.ipv4_top.nodes().pool().used() == 0U);
}

TEST(Trie, ANodeWithNoTwoLeavesAlikePacks) {
  Routes table;
  for (std::uint32_t i = 0; i < 256; ++i)
    table.insert(Prefix::of(IpAddress::ipv4(0x0a000000 + (i << 8)), 24), 1 + i);
  for (std::uint32_t i = 0; i < 256; ++i)
    EXPECT_EQ(table.found({IpAddress::ipv4(0x0a000001 + (i << 8))}).at(0), 1 + i);
}

TEST(Trie, ALoneIpv6HostRouteCostsOneGuard) {
  Routes table;
  table.insert(prefix("2001:db8::1/128"), 1);
  EXPECT_EQ(table.tables.trie_store.nodes.pool().used(), 2 * TrieStore::root_nodes);
  EXPECT_EQ(table.tables.trie_store.guards.pool().used(), 1);
}

}  // namespace
}  // namespace segue::test
