#include "control/steering/route_index.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace segue::test {
namespace {

using control::RouteEntry;

/// The keys differ in a few bits at the start, in the middle and at the end of the address, so that
/// many share their leading bits.
RouteKey some_route_key(std::mt19937& random) {
  const auto bits = [&](unsigned shift) { return AddressBits{random() % 4} << shift; };
  const auto family = static_cast<IpFamily>(random() % 2);
  const IpAddress address{family, octets_of(bits(126) | bits(96) | bits(77) | bits(63) | bits(0))};
  const auto length = static_cast<unsigned>(address.bits() >> random() % 3) - random() % 3;
  return {Prefix::of(address, static_cast<unsigned>(length)),
          static_cast<VrfId>(random() % 3 * max_vrfs / 2)};
}

TEST(RouteIndex, AgreesWithAMapAsItGrowsAndEmpties) {
  std::mt19937 random(1);
  control::RouteIndex index;
  std::map<RouteKey, RouteEntry*> reference;
  const auto check_order = [&](const std::optional<RouteKey>& last, std::size_t count) {
    std::vector<RouteEntry*> expected;
    for (auto each = last ? reference.upper_bound(*last) : reference.begin();
         each != reference.end() && expected.size() < count; ++each)
      expected.push_back(each->second);
    ASSERT_EQ(index.after(last, count), expected);
  };
  for (const unsigned adds_in_ten : {9, 1, 9}) {
    for (int step = 0; step < 15'000; ++step) {
      const RouteKey key = some_route_key(random);
      index.prefetch({&key, 1});
      ASSERT_EQ(index.find(key), reference.contains(key) ? reference[key] : nullptr);
      if (random() % 10 < adds_in_ten) {
        RouteEntry& entry = index.find_or_add(key);
        ASSERT_EQ(entry.key, key);
        ASSERT_EQ(reference.try_emplace(key, &entry).first->second, &entry);
      } else if (const auto next = reference.lower_bound(key); next != reference.end()) {
        index.erase(*next->second);
        reference.erase(next);
      }
      check_order(key, 3);
    }
    check_order(std::nullopt, reference.size() + 1);
  }
}

}  // namespace
}  // namespace segue::test
