#include "perf/workload/workload.hpp"

#include <absl/container/flat_hash_set.h>

#include <random>

#include "dataplane/packet/tunnel.hpp"
#include "dataplane/test/packets.hpp"

namespace segue::perf {
namespace {

using Random = std::mt19937_64;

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

/// Whether the address is unicast, and outside the ranges that the ports and the underlay use.
bool is_free(const IpAddress& address) {
  const std::uint8_t first = address.octets[0];
  if (address.family == IpFamily::ipv6) return first != 0x20;
  return first != 0 && first != 127 && first != 169 && first != 198 && first < 224;
}

config::Config network() {
  return test::headend_config(R"(
    node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1"}
    port = [{name = "access", device = "a", mac = "02:00:00:00:0a:01"},
            {name = "core", device = "c", mac = "02:00:00:00:0f:01"}]
    neighbor = [{port = "core", address = "2001:db8:f::2", mac = "02:00:00:00:0f:02"}]
    route = [{prefix = "2001:db8::/32", via = "2001:db8:f::2"}])");
}

Sid numbered_sid(std::uint16_t kind, std::uint32_t number, std::uint16_t function) {
  Bytes octets;
  Writer(octets).u32(0x20010db8).u16(kind).u32(number).u32(0).u16(function);
  return {Reader(octets).array<16>()};
}

PolicyKey explicit_key(unsigned index) {
  return {endpoint_of(index / forwarding_classes), Color{1 + index % forwarding_classes}};
}

/// Returns the frame encapsulated as a headend would send it along `list`, or with `at_the_end`, as
/// it would reach the last segment.
Bytes encapsulated(const Bytes& frame, const SegmentList& list, bool at_the_end,
                   std::uint32_t flow_label) {
  using namespace dataplane::wire;
  const std::array later{list.segments[2].sid.value(), list.segments[1].sid.value()};
  const dataplane::Tunnel tunnel{&list.segments[0].sid.value(), later, nullptr,
                                 Encapsulation::full};
  Bytes outer(frame.begin(), frame.begin() + ethernet_type);
  Writer(outer)
      .u16(0x86dd)
      .bytes(Bytes(tunnel.size()))
      .bytes(ByteView(frame).subspan(ethernet_size));
  tunnel.write(&outer[ethernet_size], {test::ip("2001:db8:fffe::1")},
               {__builtin_bswap32(6U << 28 | frame[ethernet_size + 1] << 20 | flow_label),
                static_cast<std::uint32_t>(frame.size() - ethernet_size), IPPROTO_IPIP});
  if (at_the_end) {
    store(&outer[ethernet_size + ipv6_destination], later[0]);
    outer[ethernet_size + ipv6_size + segments_left] = 0;
  }
  return outer;
}

}  // namespace

const Scenario& find_scenario(std::string_view name) {
  const auto* found = std::ranges::find(scenarios, name, &Scenario::name);
  if (found == scenarios.end())
    throw std::invalid_argument(fmt::format("no workload is named {}", name));
  return *found;
}

IpAddress endpoint_of(unsigned group) { return numbered_sid(3, group, 1).address(); }

CandidatePath explicit_path(unsigned index, std::uint16_t lists) {
  CandidatePath path;
  for (std::uint16_t list = 1; list <= lists; ++list) {
    path.segment_lists.push_back({Weight{2U * list - 1},
                                  {{.sid = numbered_sid(1, index, list)},
                                   {.sid = numbered_sid(2, index, list)},
                                   {.sid = numbered_sid(3, index / forwarding_classes, 0xd4)}}});
  }
  return path;
}

CandidatePath per_flow_path(unsigned constituents) {
  CandidatePath path;
  for (unsigned i = 0; i < constituents; ++i) {
    path.constituents.push_back({Color{i + 1}, Weight{1}, static_cast<ForwardingClass>(i)});
  }
  return path;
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

Workload::Workload(const Scenario& scenario) : config(network()) {
  const bool vpn = scenario.steering == Scenario::Steering::vpn;
  const bool per_flow = vpn || scenario.steering == Scenario::Steering::per_flow;
  const bool egress = scenario.steering == Scenario::Steering::egress;
  const bool transit = scenario.steering == Scenario::Steering::transit;
  const std::uint16_t lists = per_flow || scenario.steering == Scenario::Steering::weighted ? 2 : 1;
  for (unsigned i = 0; i < scenario.policies; ++i) {
    const PolicyKey key = explicit_key(i);
    config.policies.push_back({key, {{1, explicit_path(i, lists)}}});
    if (per_flow && key.color == Color{1}) {
      config.policies.push_back(
          {{key.endpoint, parent_color}, {{1, per_flow_path(forwarding_classes)}}});
    }
  }

  const std::vector<Prefix> prefixes =
      random_prefixes(scenario.family, scenario.prefixes, scenario.mixed_lengths);
  for (unsigned i = 0; i < prefixes.size(); ++i) {
    const PolicyKey key = explicit_key(i % scenario.policies);
    config::Route route{.prefix = prefixes[i],
                        .via = key.endpoint,
                        .colors = {{per_flow ? parent_color : key.color}}};
    if (egress) route.colors.clear();
    if (vpn) {
      route.vrf = VrfId{1};
      route.service_sid = numbered_sid(3, i % scenario.policies / forwarding_classes, 0xd5);
    }
    config.routes.push_back(route);
  }
  if (vpn) {
    config.vrfs.push_back({"vpn"});
    config.interfaces[0].vrf = VrfId{1};
  }

  const SegmentList& list = config.policies[0].paths[0].content.segment_lists[0];
  const Sid own = list.segments[egress ? 2 : 0].sid.value();
  if (transit || egress) {
    config.srv6.sids.push_back(
        {Prefix::host(own.address()), {egress ? Behavior::end_dt4 : Behavior::end}});
  }

  Random random(2);
  test::Packet packet{.payload =
                          static_cast<std::uint16_t>(scenario.family == IpFamily::ipv4 ? 18 : 0)};
  for (unsigned i = 0; i < frame_count; ++i) {
    packet.destination = random_inside(prefixes[random() % prefixes.size()], random);
    packet.dscp = static_cast<std::uint8_t>(random() % dscp_values);
    packet.source_port = static_cast<std::uint16_t>(random());
    Bytes octets = packet.frame();
    if (transit || egress)
      octets =
          encapsulated(octets, list, egress, 1 + static_cast<std::uint32_t>(random() % 0xfffff));
    const std::size_t first = frames.size();
    frames.resize(first + Frames::lines_for(octets.size()));
    std::memcpy(&frames[first], octets.data(), octets.size());
    frames.back().octets.back() = static_cast<std::uint8_t>(octets.size());
  }
}

}  // namespace segue::perf
