#include "perf/workload/updates.hpp"

#include <algorithm>
#include <random>

#include "control/bgp/sr_policy/tunnel.hpp"
#include "control/test/messages.hpp"
#include "perf/workload/workload.hpp"

namespace segue::perf {
namespace {

constexpr std::size_t prefixes_per_update = 10;

void append(const bgp::Announcement& announcement, bgp::Attributes attributes, Bytes& out) {
  static const bgp::Session session = test::session_with();
  attributes.origin = bgp::Origin::igp;
  if (!attributes.as_path) attributes.as_path.emplace();
  attributes.local_pref = 100;
  test::must(encode_announcement(announcement, std::move(attributes), session, out));
}

}  // namespace

Bytes policy_update(const PolicyKey& key, const CandidatePath& path) {
  Bytes message;
  append({key.endpoint, {bgp::PolicyNlri{key, 1}}},
         {.communities = {bgp::no_advertise}, .tunnel_encapsulation = bgp::encode_tunnel(path, {})},
         message);
  return message;
}

Bytes policy_updates(unsigned endpoints) {
  constexpr unsigned children = policies_per_endpoint - 1;
  Bytes stream;
  Writer out(stream);
  for (unsigned group = 0; group < endpoints; ++group) {
    for (unsigned child = 0; child < children; ++child) {
      out.bytes(policy_update({endpoint_of(group), Color{child + 1}},
                              explicit_path(group * forwarding_classes + child, 2)));
    }
    out.bytes(policy_update({endpoint_of(group), parent_color}, per_flow_path(children)));
  }
  return stream;
}

Bytes route_updates(std::span<const Prefix> prefixes, unsigned endpoints) {
  Bytes stream;
  for (unsigned update = 0; !prefixes.empty(); ++update) {
    const auto some = prefixes.first(std::min(prefixes.size(), prefixes_per_update));
    append({endpoint_of(update % endpoints), {some.begin(), some.end()}},
           {.extended_communities = {bgp::ExtendedCommunity::of(RouteColor{parent_color})}},
           stream);
    prefixes = prefixes.subspan(some.size());
  }
  return stream;
}

Bytes full_table_updates(std::vector<Prefix> prefixes, const IpAddress& next_hop, unsigned seed) {
  std::mt19937 random(seed);
  const auto between = [&](std::uint32_t least, std::uint32_t most) {
    return std::uniform_int_distribution(least, most)(random);
  };
  const auto public_asn = [&] { return between(1, 64000); };
  std::ranges::shuffle(prefixes, random);
  Bytes stream;
  for (std::span<const Prefix> rest = prefixes; !rest.empty();) {
    const auto some = rest.first(std::min<std::size_t>(rest.size(), between(1, 13)));
    std::vector<std::uint32_t> asns(between(2, 6));
    std::ranges::generate(asns, public_asn);
    const std::uint32_t neighbor = asns.front() << 16;
    append({next_hop, {some.begin(), some.end()}},
           {.as_path = bgp::AsPath{{{bgp::AsPath::Kind::sequence, std::move(asns)}}},
            .communities = {neighbor | between(1, 999), neighbor | between(1000, 9999)}},
           stream);
    rest = rest.subspan(some.size());
  }
  return stream;
}

}  // namespace segue::perf
