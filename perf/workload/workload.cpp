#include "perf/workload/workload.hpp"

#include "dataplane/packet/tunnel.hpp"
#include "dataplane/test/packets.hpp"

namespace segue::perf {
namespace {

using Lists = Scenario::Lists;
using Network = Scenario::Network;
using Steering = Scenario::Steering;

/// The endpoints are numbered from 0, and this node comes after all of them.
constexpr unsigned own_number = 0xfff;

constexpr std::uint16_t first_vlan = 101;
constexpr std::uint16_t usid_end = 43;  ///< The code point of End with NEXT-CSID.

Sid numbered_sid(std::uint16_t kind, std::uint32_t number, std::uint16_t function) {
  Bytes octets;
  Writer(octets).u32(0x20010db8).u16(kind).u32(number).u32(0).u16(function);
  return {Reader(octets).array<16>()};
}

/// Returns a container in the block fc00::/32.
Sid usids(std::initializer_list<unsigned> csids) {
  Sid sid{{0xfc}};
  for (std::uint8_t* next = &sid.octets[4]; const unsigned csid : csids)
    dataplane::wire::store_be16(std::exchange(next, next + 2), csid);
  return sid;
}

unsigned node_csid(unsigned node) { return 0x8000 + node; }
unsigned service_csid(VrfId vrf) { return 0xe000U + raw(vrf); }

Sid service_sid(Lists lists, unsigned node, VrfId vrf) {
  if (lists == Lists::compressed) return usids({node_csid(node), service_csid(vrf)});
  return numbered_sid(3, node, static_cast<std::uint16_t>(0x100 + raw(vrf)));
}

PolicyKey explicit_key(unsigned index) {
  return {endpoint_of(index / forwarding_classes), Color{1 + index % forwarding_classes}};
}

CandidatePath usid_path(unsigned index, std::uint16_t lists) {
  CandidatePath path = explicit_path(index, lists);
  for (unsigned number = index * lists; SegmentList & list : path.segment_lists) {
    const std::array csids{0x1000 + number, 0x4000 + number, node_csid(index / forwarding_classes)};
    for (std::size_t i = 0; i < csids.size(); ++i)
      list.segments[i] = {.sid = usids({csids[i]}), .structure = {{usid_end, 32, 16, 0, 80}}};
    ++number;
  }
  return path;
}

IpAddress customer_router(IpFamily family) {
  return test::ip(family == IpFamily::ipv4 ? "198.51.100.2" : "2001:db8:a::2");
}

void add_customers(const Scenario& scenario, config::Config& config) {
  for (std::uint16_t i = 1; i <= edge_vrfs; ++i) {
    const VrfId vrf{i};
    const auto vlan = static_cast<std::uint16_t>(first_vlan + i - 1);
    const MacAddress mac{{2, 0, 0, 0, 0x0c, static_cast<std::uint8_t>(i)}};
    config.vrfs.push_back({fmt::format("v{}", i), fmt::format("v{}", i)});
    config.neighbors.push_back({customer_router(scenario.family),
                                {static_cast<InterfaceId>(config.interfaces.size()), mac}});
    config.interfaces.push_back({fmt::format("access.{}", vlan), PortId{0}, vlan, vrf});
    const IpAddress own = service_sid(scenario.lists, own_number, vrf).address();
    config.srv6.sids.push_back({Prefix::of(own, scenario.lists == Lists::compressed ? 64 : 128),
                                {.behavior = Behavior::end_dt46, .table = vrf}});
  }
  if (scenario.lists != Lists::compressed) return;
  LocalSid node{.block_length = 32, .csid_length = 16};
  node.add(Flavor::next_csid);
  config.srv6.sids.push_back({Prefix::of(usids({node_csid(own_number)}).address(), 48), node});
}

config::Config network_of(const Scenario& scenario) {
  config::Config config = test::headend_config(R"(
    node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1"}
    port = [{name = "access", device = "a", mac = "02:00:00:00:0a:01"},
            {name = "core", device = "c", mac = "02:00:00:00:0f:01"}]
    neighbor = [{port = "core", address = "2001:db8:f::2", mac = "02:00:00:00:0f:02"},
                {port = "core", address = "2001:db8:f::3", mac = "02:00:00:00:0f:03"}]
    route = [{prefix = "2001:db8::/32", via = "2001:db8:f::2"}])");
  if (scenario.lists != Lists::full) config.srv6.encapsulation = Encapsulation::reduced;
  config.srv6.compress = scenario.lists == Lists::compressed;
  if (scenario.network == Network::edge) {
    config.routes.clear();
    add_customers(scenario, config);
  } else if (scenario.network == Network::vrf) {
    config.vrfs.push_back({"vpn"});
    config.interfaces[0].vrf = VrfId{1};
  }
  return config;
}

void add_policies(const Scenario& scenario, config::Config& config) {
  const auto path = scenario.lists == Lists::compressed ? usid_path : explicit_path;
  for (unsigned i = 0; i < scenario.policies; ++i) {
    const PolicyKey key = explicit_key(i);
    config.policies.push_back({key, {{1, path(i, scenario.lists_per_policy)}}});
    if (scenario.steering == Steering::per_flow && key.color == Color{1}) {
      config.policies.push_back(
          {{key.endpoint, parent_color}, {{1, per_flow_path(forwarding_classes)}}});
    }
  }
}

config::Route route_for(const Scenario& scenario, const Prefix& prefix, unsigned index, VrfId vrf) {
  const unsigned policy = index % scenario.policies;
  PolicyKey key = explicit_key(policy);
  if (scenario.steering == Steering::egress) {
    const bool has_customers = scenario.network == Network::edge;
    return {.prefix = prefix,
            .via = has_customers ? customer_router(scenario.family) : key.endpoint,
            .vrf = vrf};
  }
  // Without classes, each VRF buys one color to all its endpoints.
  if (vrf != default_vrf) key.color = Color{1U + raw(vrf) % forwarding_classes};
  if (scenario.steering == Steering::per_flow) key.color = parent_color;
  config::Route route{.prefix = prefix, .via = key.endpoint, .colors = {{key.color}}, .vrf = vrf};
  if (vrf != default_vrf)
    route.service_sid = service_sid(scenario.lists, policy / forwarding_classes, vrf);
  if (scenario.lists == Lists::compressed) route.service_extent = SidExtent::of_bits(32, 64);
  return route;
}

/// Returns the frame encapsulated for a path of SIDs, which are in the SRH's order, as it is when
/// `active` is its active segment.
Bytes encapsulated(const Bytes& frame, std::span<const Sid> sids, std::size_t active,
                   Encapsulation mode, Random& random) {
  using namespace dataplane::wire;
  const dataplane::Tunnel tunnel{sids.back(), sids.first(sids.size() - 1), std::nullopt, mode};
  const bool is_ipv4 = load<std::uint16_t>(&frame[ethernet_type]) == type_ipv4;
  const std::uint32_t traffic_class = load_be16(&frame[ethernet_size]) >> (is_ipv4 ? 0 : 4) & 0xffU;
  const std::uint32_t flow_label = 1 + static_cast<std::uint32_t>(random() % 0xfffff);
  Bytes outer(frame.begin(), frame.begin() + ethernet_type);
  Writer(outer)
      .u16(0x86dd)
      .bytes(Bytes(tunnel.size()))
      .bytes(ByteView(frame).subspan(ethernet_size));
  tunnel.write(&outer[ethernet_size], {test::ip("2001:db8:fffe::1")},
               {__builtin_bswap32(6U << 28 | traffic_class << 20 | flow_label),
                static_cast<std::uint32_t>(frame.size() - ethernet_size),
                is_ipv4 ? std::uint8_t{IPPROTO_IPIP} : std::uint8_t{IPPROTO_IPV6}});
  store(&outer[ethernet_size + ipv6_destination], sids[active]);
  if (tunnel.size() != ipv6_size)
    outer[ethernet_size + ipv6_size + segments_left] = static_cast<std::uint8_t>(active);
  return outer;
}

/// Returns the frame as it arrives, from a customer or from the core.
Bytes on_the_wire(const Scenario& scenario, Bytes frame, VrfId vrf, Encapsulation mode,
                  Random& random) {
  std::vector sids{numbered_sid(3, 0, 0xd4), numbered_sid(2, 0, 1), numbered_sid(1, 0, 1)};
  if (scenario.steering == Steering::transit) return encapsulated(frame, sids, 2, mode, random);
  if (scenario.steering == Steering::egress) {
    if (scenario.network == Network::edge)
      sids.insert(sids.begin(), service_sid(scenario.lists, own_number, vrf));
    // The list's last uSID is this node's, and the service SID is packed behind it.
    if (scenario.lists == Lists::compressed)
      sids = {usids({node_csid(own_number), node_csid(own_number), service_csid(vrf)})};
    return encapsulated(frame, sids, 0, mode, random);
  }
  if (scenario.network == Network::edge) {
    Bytes tag;
    Writer(tag).u16(0x8100).u16(static_cast<std::uint16_t>(first_vlan + raw(vrf) - 1));
    frame.insert(frame.begin() + dataplane::wire::ethernet_type, tag.begin(), tag.end());
  }
  return frame;
}

}  // namespace

const std::vector<Scenario>& scenarios() {
  static const std::vector<Scenario> all = [] {
    std::vector<Scenario> found{
        {.name = "one-policy",
         .steering = Steering::one_list,
         .prefixes = 1,
         .policies = 1,
         .lists_per_policy = 1},
        {.name = "weighted", .steering = Steering::weighted},
        {.name = "per-flow"},
        {.name = "per-flow-ipv6", .family = IpFamily::ipv6},
        {.name = "end",
         .steering = Steering::transit,
         .prefixes = 1,
         .policies = 1,
         .lists_per_policy = 1},
        {.name = "end-dt4", .steering = Steering::egress, .policies = 1, .lists_per_policy = 1},
        {.name = "vpn", .network = Network::vrf},
        {.name = "tenfold", .prefixes = 1'000'000, .policies = 10'000, .mixed_lengths = true},
        {.name = "16-lists", .lists_per_policy = 16},
        {.name = "edge-weighted", .steering = Steering::weighted, .network = Network::edge}};
    for (const auto& [direction, steering] :
         {std::pair("ingress", Steering::per_flow), {"egress", Steering::egress}}) {
      for (const auto& [version, family] :
           {std::pair("", IpFamily::ipv4), {"-ipv6", IpFamily::ipv6}}) {
        for (const auto& [form, lists] : {std::pair("", Lists::full),
                                          {"-reduced", Lists::reduced},
                                          {"-compressed", Lists::compressed}})
          found.push_back({fmt::format("edge-{}{}{}", direction, version, form), steering,
                           Network::edge, family, lists});
      }
    }
    return found;
  }();
  return all;
}

const Scenario& find_scenario(std::string_view name) {
  const auto found = std::ranges::find(scenarios(), name, &Scenario::name);
  if (found == scenarios().end())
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

Workload::Workload(const Scenario& scenario) : config(network_of(scenario)) {
  add_policies(scenario, config);
  if (scenario.network == Network::edge) {
    ecmp_prefixes = {test::prefix("2001:db8::/32"), test::prefix("fc00::/32")};
  } else if (scenario.steering == Steering::transit) {
    config.srv6.sids.push_back({Prefix::host(numbered_sid(1, 0, 1).address())});
  } else if (scenario.steering == Steering::egress) {
    config.srv6.sids.push_back(
        {Prefix::host(numbered_sid(3, 0, 0xd4).address()), {Behavior::end_dt4}});
  }

  const std::size_t first_route = config.routes.size();
  Random vrfs(5);
  for (unsigned index = 0; const Prefix& prefix : random_prefixes(
                               scenario.family, scenario.prefixes, scenario.mixed_lengths)) {
    const std::size_t vrf = config.vrfs.size() == 1 ? 0 : 1 + vrfs() % (config.vrfs.size() - 1);
    config.routes.push_back(route_for(scenario, prefix, index++, static_cast<VrfId>(vrf)));
  }

  Random random(2);
  test::Packet packet{.payload =
                          static_cast<std::uint16_t>(scenario.family == IpFamily::ipv4 ? 18 : 0)};
  std::size_t size = 0;
  for (unsigned i = 0; i < frame_count; ++i) {
    const config::Route& route = config.routes[first_route + random() % scenario.prefixes];
    packet.destination = random_inside(route.prefix, random);
    packet.dscp = static_cast<std::uint8_t>(random() % dscp_values);
    packet.source_port = static_cast<std::uint16_t>(random());
    const Bytes octets =
        on_the_wire(scenario, packet.frame(), route.vrf, config.srv6.encapsulation, random);
    const std::size_t first = frames.size();
    frames.resize(first + Frames::lines_for(octets.size()));
    std::memcpy(&frames[first], octets.data(), octets.size());
    size = octets.size();
  }
  frames.emplace_back().octets.back() = static_cast<std::uint8_t>(size);
}

}  // namespace segue::perf
