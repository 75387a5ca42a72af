#include "perf/workload/prefixes.hpp"

#include <absl/container/flat_hash_set.h>

#include "lib/test/support.hpp"

namespace segue::perf {
namespace {

/// How many of every 1,000 prefixes have this length.
struct Share {
  unsigned length;
  unsigned per_mille;
};
constexpr auto ipv4_lengths = std::to_array<Share>({{24, 600},
                                                    {23, 100},
                                                    {22, 120},
                                                    {21, 50},
                                                    {20, 45},
                                                    {19, 25},
                                                    {18, 14},
                                                    {17, 8},
                                                    {16, 14},
                                                    {15, 3},
                                                    {14, 1},
                                                    {28, 10},
                                                    {32, 10}});
constexpr auto ipv6_lengths = std::to_array<Share>(
    {{48, 500}, {44, 100}, {40, 110}, {36, 50}, {32, 140}, {29, 30}, {46, 30}, {47, 30}, {64, 10}});

unsigned random_length(std::span<const Share> shares, Random& random) {
  auto draw = static_cast<unsigned>(random() % 1000);
  for (const Share& share : shares) {
    if (draw < share.per_mille) return share.length;
    draw -= share.per_mille;
  }
  return shares.front().length;
}

/// Whether the address is unicast, and outside the ranges that the ports and the underlay use.
bool is_free(const IpAddress& address) {
  const std::uint8_t first = address.octets[0];
  if (address.family == IpFamily::ipv6) return first != 0x20;
  return first != 0 && first != 127 && first != 169 && first != 198 && first < 224;
}

}  // namespace

IpAddress random_inside(const Prefix& prefix, Random& random) {
  IpAddress noise{prefix.address.family};
  for (std::size_t i = 0; i < noise.bytes().size(); ++i)
    noise.octets[i] = static_cast<std::uint8_t>(random());
  const IpAddress network = Prefix::of(noise, prefix.length).address;
  for (std::size_t i = 0; i < noise.octets.size(); ++i) {
    noise.octets[i] ^= static_cast<std::uint8_t>(network.octets[i] ^ prefix.address.octets[i]);
  }
  return noise;
}

std::vector<Prefix> random_prefixes(IpFamily family, unsigned count, bool mixed_lengths) {
  const bool ipv4 = family == IpFamily::ipv4;
  const auto lengths = ipv4 ? std::span<const Share>(ipv4_lengths) : ipv6_lengths;
  const Prefix space = test::prefix(ipv4 ? "0.0.0.0/0" : "2000::/3");
  Random random(1);
  absl::flat_hash_set<Prefix> seen;
  std::vector<Prefix> prefixes;
  while (prefixes.size() < count) {
    const unsigned length = mixed_lengths ? random_length(lengths, random) : lengths.front().length;
    const Prefix prefix = Prefix::of(random_inside(space, random), length);
    if (is_free(prefix.address) && seen.insert(prefix).second) prefixes.push_back(prefix);
  }
  return prefixes;
}

}  // namespace segue::perf
