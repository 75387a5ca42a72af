#include <netinet/in.h>
#include <tl/expected.hpp>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/extension_headers.hpp"
#include "dataplane/packet/flow_hash.hpp"
#include "dataplane/packet/parse.hpp"
#include "dataplane/packet/wire.hpp"
#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// A chain must have this much in its first mbuf, once that has been filled.
constexpr unsigned least_first_mbuf = 128;

struct Parsed {
  IpFamily family = IpFamily::ipv4;
  std::uint32_t length = 0;
  std::uint32_t traffic_class = 0;
  std::uint32_t hash = 0;
  bool expiring = false;
};

using Outcome = tl::expected<Parsed, DropReason>;

tl::unexpected<DropReason> drop(DropReason reason) { return tl::unexpected(reason); }

std::uint32_t word(const std::uint8_t* at) { return load<std::uint32_t>(at); }

bool has_ports(unsigned protocol) {
  return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
}

/// This network, loopback, multicast, reserved (RFC 1812, section 5.3.7) or link-local (RFC 3927).
bool is_martian_ipv4(const std::uint8_t* address) {
  return address[0] == 0 || address[0] == 127 || address[0] >= 224 ||
         (address[0] == 169 && address[1] == 254);
}

bool checksum_is_right(const std::uint8_t* header, unsigned size) {
  std::uint64_t sum = 0;
  for (unsigned offset = 0; offset < size; offset += 4) sum += word(header + offset);
  return sum % 0xffff == 0;
}

Outcome parse_ipv4(const std::uint8_t* ip, unsigned available, std::uint32_t seed) {
  if (available < ipv4_size) return drop(DropReason::truncated);
  const unsigned header_size = ipv4_header_size(ip);
  const unsigned length = load_be16(ip + ipv4_length);
  if (ip[0] >> 4 != 4 || header_size < ipv4_size || length < header_size) {
    return drop(DropReason::bad_header);
  }
  if (length > available) return drop(DropReason::truncated);
  if (!checksum_is_right(ip, header_size)) return drop(DropReason::bad_checksum);
  if (is_martian_ipv4(ip + ipv4_source)) return drop(DropReason::bad_source);
  if (is_martian_ipv4(ip + ipv4_destination)) return drop(DropReason::bad_destination);

  const std::uint32_t protocol = ip[ipv4_protocol];
  const bool fragment = (load_be16(ip + ipv4_fragment) & (more_fragments | fragment_offset)) != 0;
  const bool readable = !fragment && has_ports(protocol) && header_size + ports_size <= length;
  const std::uint32_t ports = readable ? word(ip + header_size) : 0;
  return Parsed{
      IpFamily::ipv4, length, ip[1],
      flow_hash(seed + protocol, word(ip + ipv4_source), word(ip + ipv4_destination), ports),
      ip[ipv4_ttl] <= 1};
}

/// What tells an IPv6 flow from others between the same addresses.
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

Outcome parse_ipv6(const std::uint8_t* ip, unsigned available, unsigned readable,
                   std::uint32_t seed) {
  if (available < ipv6_size) return drop(DropReason::truncated);
  if (ip[0] >> 4 != 6) return drop(DropReason::bad_header);
  const unsigned length = ipv6_size + load_be16(ip + ipv6_payload_length);
  if (length > available) return drop(DropReason::truncated);
  if (is_martian_ipv6(ip + ipv6_source)) return drop(DropReason::bad_source);
  if (is_martian_ipv6(ip + ipv6_destination)) return drop(DropReason::bad_destination);

  const FlowDetail detail = find_flow_detail(ip, std::min(length, readable));
  const auto address = [&](std::size_t index) { return word(ip + ipv6_source + 4 * index); };
  return Parsed{IpFamily::ipv6, length, load_be16(ip) >> 4 & 0xffU,
                flow_hash(seed + detail.protocol, address(0), address(1), address(2), address(3),
                          address(4), address(5), address(6), address(7), detail.ports_or_label),
                ip[ipv6_hop_limit] <= 1};
}

Outcome parse_frame(Burst& burst, unsigned i, const Ingress& ingress) {
  rte_mbuf& packet = *burst.packets[i];
  if (packet.next != nullptr) [[unlikely]] {
    pull_up(packet);
    burst.reload(i);
    burst.unusual |= only(i);
    if (packet.next != nullptr && packet.data_len < least_first_mbuf)
      return drop(DropReason::chained);
  }
  const std::uint8_t* frame = burst.frame[i];
  if (burst.frame_size[i] < ethernet_size) return drop(DropReason::truncated);
  if ((load<std::uint64_t>(frame) ^ ingress.mac) << 16 != 0) {
    return drop((frame[0] & 1) != 0 ? DropReason::link_multicast : DropReason::other_mac);
  }
  const unsigned available = packet.pkt_len - ethernet_size;
  const unsigned readable = burst.frame_size[i] - ethernet_size;
  switch (load<std::uint16_t>(frame + ethernet_type)) {
    case type_ipv4: return parse_ipv4(frame + ethernet_size, available, ingress.hash_seed);
    case type_ipv6:
      return parse_ipv6(frame + ethernet_size, available, readable, ingress.hash_seed);
    default: return drop(DropReason::not_ip);
  }
}

}  // namespace

void parse_each(Burst& burst, const Ingress& ingress, PacketSet packets) {
  for_each_packet(packets, [&](unsigned i) {
    const Outcome outcome = parse_frame(burst, i, ingress);
    const Parsed parsed = outcome.value_or(Parsed{});
    burst.length[i] = parsed.length;
    burst.dscp[i] = parsed.traffic_class >> 2;
    burst.hash[i] = parsed.hash;
    burst.outer_word[i] = outer_word(parsed.traffic_class, parsed.hash);
    if (parsed.expiring) burst.expiring |= only(i);
    if (!outcome) {
      burst.target[i] = dropping_target(outcome.error());
    } else if (parsed.family == IpFamily::ipv4) {
      burst.ipv4 |= only(i);
      burst.ipv4_destination[i] =
          byte_swap(word(burst.frame[i] + ethernet_size + ipv4_destination));
    } else {
      burst.ipv6 |= only(i);
      const std::uint8_t next = burst.ip(i)[ipv6_next_header];
      if (next == IPPROTO_IPIP || next == IPPROTO_IPV6 || next == IPPROTO_ROUTING)
        burst.tunnels |= only(i);
    }
  });
}

void parse_plain(Burst& burst, const Ingress& ingress) {
  burst.ipv4 = burst.ipv6 = 0;
  parse_each(burst, ingress, burst.all());
}

}  // namespace segue::dataplane
