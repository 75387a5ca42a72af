#include <netinet/in.h>

#include <optional>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/extension_headers.hpp"
#include "dataplane/packet/flow_hash.hpp"
#include "dataplane/packet/wire.hpp"
#include "dataplane/pipeline/parse.hpp"
#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// The fewest octets that the first mbuf of a chain must hold after pull_up().
constexpr unsigned min_first_mbuf = 128;

/// The reason to drop a packet, or nullopt if the packet is valid.
using Parsed = std::optional<DropReason>;

/// Stores the fields that IPv4 and IPv6 have in common.
void store_parsed(Burst& burst, std::size_t i, std::uint32_t length, std::uint32_t traffic_class,
                  std::uint32_t hash) {
  burst.length[i] = length;
  burst.dscp[i] = traffic_class >> 2;
  burst.hash[i] = hash;
  burst.outer_word[i] = outer_word(traffic_class, hash);
}

std::uint32_t word(const std::uint8_t* at) { return load<std::uint32_t>(at); }

bool has_ports(unsigned protocol) {
  return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
}

/// 0.0.0.0/8, loopback, multicast, reserved (RFC 1812, section 5.3.7) or link-local (RFC 3927).
bool is_martian_ipv4(const std::uint8_t* address) {
  return address[0] == 0 || address[0] == 127 || address[0] >= 224 ||
         (address[0] == 169 && address[1] == 254);
}

bool has_valid_ipv4_checksum(const std::uint8_t* header, unsigned size) {
  std::uint64_t sum = 0;
  for (unsigned offset = 0; offset < size; offset += 4) sum += word(header + offset);
  return sum % 0xffff == 0;
}

Parsed parse_ipv4(Burst& burst, std::size_t i, unsigned available, std::uint32_t seed) {
  const std::uint8_t* ip = burst.ip(i);
  if (available < ipv4_size) return DropReason::truncated;
  const unsigned header_size = ipv4_header_size(ip);
  const unsigned length = load_be16(ip + ipv4_length);
  if (ip[0] >> 4 != 4 || header_size < ipv4_size || length < header_size) {
    return DropReason::bad_header;
  }
  if (length > available) return DropReason::truncated;
  if (!has_valid_ipv4_checksum(ip, header_size)) return DropReason::bad_checksum;
  if (is_martian_ipv4(ip + ipv4_source)) return DropReason::bad_source;
  if (is_martian_ipv4(ip + ipv4_destination)) return DropReason::bad_destination;

  const std::uint32_t protocol = ip[ipv4_protocol];
  const bool fragment = (load_be16(ip + ipv4_fragment) & (more_fragments | fragment_offset)) != 0;
  const bool readable = !fragment && has_ports(protocol) && header_size + ports_size <= length;
  const std::uint32_t ports = readable ? word(ip + header_size) : 0;
  const std::uint32_t destination = word(ip + ipv4_destination);
  store_parsed(burst, i, length, ip[1],
               flow_hash(seed + protocol, word(ip + ipv4_source), destination, ports));
  burst.ipv4_destination[i] = byte_swap(destination);
  burst.ipv4 |= only(i);
  if (ip[ipv4_ttl] <= 1) burst.expiring |= only(i);
  return std::nullopt;
}

/// The fields that distinguish IPv6 flows between the same two addresses.
struct FlowDetail {
  std::uint32_t protocol;
  std::uint32_t ports_or_label;
};

FlowDetail find_flow_detail(const std::uint8_t* ip, unsigned length) {
  std::uint32_t protocol = ip[ipv6_next_header];
  unsigned offset = ipv6_size;
  for (unsigned i = 0; i <= max_extension_headers && offset + ports_size <= length; ++i) {
    if (has_ports(protocol)) return {protocol, word(ip + offset)};
    if (protocol == IPPROTO_FRAGMENT) return {ip[offset], 0};
    if (!is_extension_header(protocol)) break;
    protocol = ip[offset];
    offset += extension_size(ip + offset);
  }
  return {0, byte_swap(word(ip)) & 0xfffff};
}

Parsed parse_ipv6(Burst& burst, std::size_t i, unsigned available, std::uint32_t seed) {
  const std::uint8_t* ip = burst.ip(i);
  if (available < ipv6_size) return DropReason::truncated;
  if (ip[0] >> 4 != 6) return DropReason::bad_header;
  const unsigned length = ipv6_size + load_be16(ip + ipv6_payload_length);
  if (length > available) return DropReason::truncated;
  if (is_martian_ipv6(ip + ipv6_source)) return DropReason::bad_source;
  if (is_martian_ipv6(ip + ipv6_destination)) return DropReason::bad_destination;

  const FlowDetail detail =
      find_flow_detail(ip, std::min(length, burst.frame_size[i] - ethernet_size));
  const auto address = [&](std::size_t index) { return word(ip + ipv6_source + 4 * index); };
  store_parsed(burst, i, length, load_be16(ip) >> 4 & 0xffU,
               flow_hash(seed + detail.protocol, address(0), address(1), address(2), address(3),
                         address(4), address(5), address(6), address(7), detail.ports_or_label));
  burst.ipv6 |= only(i);
  if (ip[ipv6_hop_limit] <= 1) burst.expiring |= only(i);
  const std::uint8_t next = ip[ipv6_next_header];
  if (next == IPPROTO_IPIP || next == IPPROTO_IPV6 || next == IPPROTO_ROUTING)
    burst.tunnels |= only(i);
  return std::nullopt;
}

Parsed parse_frame(Burst& burst, std::size_t i, const Ingress& ingress) {
  rte_mbuf& packet = *burst.packets[i];
  if (packet.next != nullptr) [[unlikely]] {
    pull_up(packet);
    burst.reload(i);
    burst.needs_slow_path |= only(i);
    if (packet.next != nullptr && packet.data_len < min_first_mbuf) return DropReason::chained;
  }
  const std::uint8_t* frame = burst.frame[i];
  if (burst.frame_size[i] < ethernet_size) return DropReason::truncated;
  if ((load<std::uint64_t>(frame) ^ ingress.mac) << 16 != 0) {
    return (frame[0] & 1) != 0 ? DropReason::link_multicast : DropReason::other_mac;
  }
  const unsigned available = packet.pkt_len - ethernet_size;
  switch (load<std::uint16_t>(frame + ethernet_type)) {
    case type_ipv4: return parse_ipv4(burst, i, available, ingress.hash_seed);
    case type_ipv6: return parse_ipv6(burst, i, available, ingress.hash_seed);
    default: return DropReason::not_ip;
  }
}

}  // namespace

[[gnu::flatten]] void parse_plain(Burst& burst, const Ingress& ingress, PacketSet packets) {
  burst.forget_parse(packets);
  for (; packets != 0; packets &= packets - 1) {
    const auto i = static_cast<unsigned>(std::countr_zero(packets));
    if (const Parsed reason = parse_frame(burst, i, ingress)) [[unlikely]] {
      store_parsed(burst, i, 0, 0, 0);
      burst.target[i] = dropping_target(*reason);
    }
  }
}

}  // namespace segue::dataplane
