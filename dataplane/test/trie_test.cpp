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
  std::vector<Slot> found(const std::vector<IpAddress>& addresses,
                          config::InstructionSet set) const {
    std::vector<Bytes> frames;
    frames.reserve(addresses.size());
    for (const IpAddress& address : addresses) frames.push_back(Packet{address}.frame());
    const Mbufs mbufs(frames, 256);
    Burst burst;
    load(burst, mbufs.all());
    for (std::size_t i = 0; i < addresses.size(); ++i) {
      const IpAddress& address = addresses[i];
      (address.family == IpFamily::ipv4 ? burst.ipv4 : burst.ipv6) |= PacketSet{1} << i;
      burst.ipv4_destination[i] = Reader(address.octets).u32();
      burst.set_vrf(i, vrf);
    }
    burst.tunnels = 0x5555;
    stages_for(set).route(burst, burst.all(), tables, *cache);
    return {burst.target.begin(), burst.target.begin() + burst.count};
  }

  /// Checks the scalar lookup, and the route stage in each instruction set.
  void check(const std::vector<IpAddress>& addresses) const {
    std::vector<Slot> wanted;
    for (const IpAddress& address : addresses) {
      wanted.push_back(expected(address));
      RC_ASSERT(tables.lookup(vrf, address) == wanted.back());
    }
    for (const auto set : instruction_sets()) RC_ASSERT(found(addresses, set) == wanted);
  }

  void erase_any(std::mt19937& random) {
    erase(std::next(routes.begin(), static_cast<long>(random() % routes.size()))->first);
    reclaimer.collect();
  }

  std::uint32_t lines() const { return tables.trie_store.lines.pool().used(); }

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

/// Adds and removes random routes, and checks random addresses after every few changes.
void add_and_remove(std::mt19937& random, unsigned insertions, unsigned changes_per_check,
                    auto any_address, auto any_length) {
  Routes table(static_cast<VrfId>(random() % 2 * (max_vrfs - 1)));
  const std::uint32_t empty = table.lines();
  const auto check = [&] {
    if (random() % changes_per_check != 0) return;
    std::vector<IpAddress> addresses(random() % 8 == 0 ? Burst::capacity : 1 + random() % 16);
    std::ranges::generate(addresses, any_address);
    table.check(addresses);
  };
  for (unsigned step = 0; step < insertions; ++step) {
    const IpAddress address = any_address();
    table.insert(Prefix::of(address, static_cast<unsigned>(any_length(address))),
                 static_cast<Slot>(1 + random() % 1000));
    if (random() % 3 == 0) table.erase_any(random);
    check();
  }
  while (!table.routes.empty()) {
    table.erase_any(random);
    check();
  }
  table.reclaimer.collect();
  RC_ASSERT(table.lines() == empty);
}

RC_GTEST_PROP(Trie, AgreesWithALinearSearchAndLeavesNothingBehind, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  add_and_remove(
      random, 80, 2, [&] { return nearby(random); },
      [&](const IpAddress& address) { return random() % (address.bits() + 1); });
}

// Prefixes that differ in a few bits fill buckets, split them, and turn them into nodes.
RC_GTEST_PROP(Trie, AgreesWithALinearSearchWherePrefixesAreDense, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  const IpAddress base = nearby(random);
  const auto width = static_cast<unsigned>(6 + random() % 12);
  const auto first = static_cast<unsigned>(random() % (base.bits() - width + 1));
  const auto any_address = [&] {
    IpAddress address = base;
    for (unsigned bit = first; bit < first + width; ++bit)
      address.octets[bit / 8] ^= static_cast<std::uint8_t>(random() % 2 << (7 - bit % 8));
    return address;
  };
  add_and_remove(random, 250, 40, any_address,
                 [&](const IpAddress&) { return first + width - random() % 6; });
}

TEST(Trie, ALoneIpv6HostRouteTakesTwoCacheLinesAtMost) {
  Routes table;
  const std::uint32_t empty = table.lines();
  table.insert(prefix("2001:db8::1/128"), 1);
  EXPECT_EQ(table.tables.lookup(default_vrf, ip("2001:db8::1")), 1);
  EXPECT_LE(table.lines() - empty, 2);
}

RC_GTEST_PROP(BuddyPool, RunsAreAlignedAndApartAndJoinAgain, (std::uint32_t seed)) {
  constexpr std::uint32_t capacity = 8 * BuddyPool::largest_run;
  std::mt19937 random(seed);
  BuddyPool pool(capacity);
  std::map<Slot, std::uint32_t> runs;
  const auto free_one = [&] {
    const auto run =
        runs.extract(std::next(runs.begin(), static_cast<long>(random() % runs.size())));
    pool.free(run.key(), run.mapped());
  };
  for (int step = 0; step < 300; ++step) {
    const std::uint32_t size = 1U << random() % 7;
    if (!pool.can_take(size)) {
      free_one();
      continue;
    }
    const auto [run, is_new] = runs.emplace(pool.take(size), size);
    RC_ASSERT(is_new && run->first % size == 0);
    RC_ASSERT(run->first + size <=
              (std::next(run) == runs.end() ? capacity : std::next(run)->first));
    if (run != runs.begin())
      RC_ASSERT(std::prev(run)->first + std::prev(run)->second <= run->first);
  }
  while (!runs.empty()) free_one();
  for (std::uint32_t taken = 0; taken < capacity; taken += BuddyPool::largest_run)
    pool.take(BuddyPool::largest_run);
  RC_ASSERT(pool.used() == capacity);
}

}  // namespace
}  // namespace segue::test
