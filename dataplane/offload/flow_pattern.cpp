#include "dataplane/offload/flow_pattern.hpp"

#include <netinet/in.h>

#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {
namespace {

void set_prefix(void* spec, void* mask, const std::optional<Prefix>& prefix) {
  if (!prefix) return;
  const std::size_t size = prefix->address.bytes().size();
  std::memcpy(spec, prefix->address.octets.data(), size);
  std::memcpy(mask,
              Prefix::of({IpFamily::ipv6, octets_of(~AddressBits{0})}, prefix->length)
                  .address.octets.data(),
              size);
}

void set_mac(rte_ether_addr& spec, rte_ether_addr& mask, const std::optional<MacAddress>& mac) {
  if (!mac) return;
  std::ranges::copy(mac->octets, spec.addr_bytes);
  std::ranges::fill(mask.addr_bytes, 0xff);
}

/// Splits a port range into value/mask blocks, or into single ports without `has_masks`. Stops
/// after `limit` blocks.
std::vector<PortBlock> blocks_of(const std::optional<PortRange>& range, bool has_masks,
                                 std::size_t limit) {
  if (!range) return {{}};
  std::vector<PortBlock> blocks;
  for (unsigned first = range->first; first <= range->last && blocks.size() < limit;) {
    const unsigned size =
        has_masks ? std::min(1U << std::countr_zero(first), std::bit_floor(range->last - first + 1))
                  : 1;
    blocks.push_back({static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(0 - size)});
    first += size;
  }
  return blocks;
}

void set_ports(auto& item, PortBlock source, PortBlock destination) {
  item.spec.hdr.src_port = htons(source.value);
  item.mask.hdr.src_port = htons(source.mask);
  item.spec.hdr.dst_port = htons(destination.value);
  item.mask.hdr.dst_port = htons(destination.mask);
}

}  // namespace

bool PacketKind::can_match(const Match& match) const {
  return match.allows_family(family) && match.protocol.value_or(protocol) == protocol &&
         match.fragment != true && (is_tagged || match.vlan.value_or(0) == 0);
}

std::vector<MatchPiece> pieces_of(const Match& match, bool has_masks, std::size_t limit) {
  const auto is_whole = [](const std::optional<Prefix>& prefix) {
    return !prefix || prefix->length == 0 || prefix->length == prefix->address.bits();
  };
  if (!has_masks && !(is_whole(match.source) && is_whole(match.destination))) return {};
  using Ecns = std::vector<std::optional<std::uint8_t>>;
  const Ecns ecns = match.dscp && !has_masks ? Ecns{0, 1, 2, 3} : Ecns(1);
  std::vector<MatchPiece> pieces;
  for (const PortBlock source : blocks_of(match.source_port, has_masks, limit + 1)) {
    for (const PortBlock destination : blocks_of(match.destination_port, has_masks, limit + 1)) {
      for (const auto ecn : ecns) pieces.push_back({source, destination, ecn});
      if (pieces.size() > limit) return {};
    }
  }
  return pieces;
}

FlowPattern::FlowPattern(const PacketKind& kind, const Match& match, const MatchPiece& piece) {
  add_ethernet(match);
  if (kind.is_tagged) {
    vlan_.spec.tci = htons(match.vlan.value_or(0));
    vlan_.mask.tci = htons(match.vlan ? wire::vlan_id_mask : 0);
    add(RTE_FLOW_ITEM_TYPE_VLAN, vlan_);
  }
  add_ip(kind, match, piece);
  set_ports(tcp_, piece.source, piece.destination);
  set_ports(udp_, piece.source, piece.destination);
  if (kind.protocol == IPPROTO_TCP) add(RTE_FLOW_ITEM_TYPE_TCP, tcp_);
  if (kind.protocol == IPPROTO_UDP) add(RTE_FLOW_ITEM_TYPE_UDP, udp_);
}

FlowPattern::FlowPattern(std::uint16_t type, const MacAddress& destination) {
  ethernet_.spec.type = htons(type);
  ethernet_.mask.type = type != 0 ? 0xffff : 0;
  add_ethernet({.destination_mac = type == 0 ? std::optional(destination) : std::nullopt});
}

template <typename Item>
void FlowPattern::add(rte_flow_item_type type, const Masked<Item>& item) {
  const auto* mask = reinterpret_cast<const std::uint8_t*>(&item.mask);
  const bool is_wildcard = std::count(mask, mask + sizeof item.mask, 0) == sizeof item.mask;
  items_[count_++] = {type, is_wildcard ? nullptr : &item.spec, nullptr,
                      is_wildcard ? nullptr : &item.mask};
}

void FlowPattern::add_ethernet(const Match& match) {
  set_mac(ethernet_.spec.src, ethernet_.mask.src, match.source_mac);
  set_mac(ethernet_.spec.dst, ethernet_.mask.dst, match.destination_mac);
  add(RTE_FLOW_ITEM_TYPE_ETH, ethernet_);
}

void FlowPattern::add_ip(const PacketKind& kind, const Match& match, const MatchPiece& piece) {
  const auto traffic_class =
      static_cast<std::uint8_t>(match.dscp.value_or(0) << 2 | piece.ecn.value_or(0));
  const auto dscp_mask =
      static_cast<std::uint8_t>((match.dscp ? 0xfc : 0) | (piece.ecn ? 0x03 : 0));
  const std::uint8_t protocol_mask =
      kind.protocol == IPPROTO_TCP || kind.protocol == IPPROTO_UDP ? 0 : 0xff;
  if (kind.family == IpFamily::ipv4) {
    auto& [spec, mask] = ipv4_;
    set_prefix(&spec.hdr.src_addr, &mask.hdr.src_addr, match.source);
    set_prefix(&spec.hdr.dst_addr, &mask.hdr.dst_addr, match.destination);
    spec.hdr.type_of_service = traffic_class;
    mask.hdr.type_of_service = dscp_mask;
    spec.hdr.next_proto_id = kind.protocol & protocol_mask;
    mask.hdr.next_proto_id = protocol_mask;
    return add(RTE_FLOW_ITEM_TYPE_IPV4, ipv4_);
  }
  auto& [spec, mask] = ipv6_;
  set_prefix(&spec.hdr.src_addr, &mask.hdr.src_addr, match.source);
  set_prefix(&spec.hdr.dst_addr, &mask.hdr.dst_addr, match.destination);
  spec.hdr.vtc_flow = htonl(std::uint32_t{traffic_class} << RTE_IPV6_HDR_TC_SHIFT | piece.label);
  mask.hdr.vtc_flow = htonl(std::uint32_t{dscp_mask} << RTE_IPV6_HDR_TC_SHIFT | piece.label_mask);
  spec.hdr.proto = kind.protocol & protocol_mask;
  mask.hdr.proto = protocol_mask;
  add(RTE_FLOW_ITEM_TYPE_IPV6, ipv6_);
}

}  // namespace segue::dataplane
