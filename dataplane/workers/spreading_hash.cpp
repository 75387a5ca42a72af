#include "dataplane/workers/spreading_hash.hpp"

#include <nmmintrin.h>

#include "dataplane/packet/extension_headers.hpp"
#include "dataplane/packet/flow_hash.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// Adds `size` octets, a multiple of eight, to a CRC.
std::uint64_t add_to_crc(std::uint64_t crc, const std::uint8_t* octets, unsigned size) {
  for (unsigned i = 0; i < size; i += 8) crc = _mm_crc32_u64(crc, load<std::uint64_t>(octets + i));
  return crc;
}

/// Returns 0 unless the ports are there to read.
std::uint32_t ports_at(ByteView packet, unsigned offset, unsigned protocol) {
  const bool has_ports =
      protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
  return has_ports && offset + ports_size <= packet.size() ? load<std::uint32_t>(&packet[offset])
                                                           : 0;
}

std::uint64_t add_ipv4_flow(std::uint64_t crc, ByteView packet) {
  if (packet.size() < ipv4_size) return crc;
  const std::uint8_t* ip = packet.data();
  const bool is_fragment =
      (load_be16(ip + ipv4_fragment) & (more_fragments | fragment_offset)) != 0;
  return _mm_crc32_u64(add_to_crc(crc, ip + ipv4_source, 8),
                       is_fragment ? 0 : ports_at(packet, ipv4_header_size(ip), ip[ipv4_protocol]));
}

/// Only the outermost packet is looked into, which bounds the work.
template <bool IsOutermost>
std::uint64_t add_ipv6_flow(std::uint64_t crc, ByteView packet) {
  if (packet.size() < ipv6_size) return crc;
  const std::uint8_t* ip = packet.data();
  crc = add_to_crc(crc, ip + ipv6_source, 32);
  // TCP may change its label in the middle of a connection, so the ports come first.
  if (const std::uint32_t ports = ports_at(packet, ipv6_size, ip[ipv6_next_header]))
    return _mm_crc32_u64(crc, ports);
  if (const std::uint32_t label = byte_swap(load<std::uint32_t>(ip)) & 0xfffff)
    return _mm_crc32_u64(crc, label);

  HeaderCursor cursor(ip, static_cast<unsigned>(packet.size()));
  const std::uint8_t protocol = cursor.skip_extensions().protocol();
  if constexpr (IsOutermost) {
    if (protocol == IPPROTO_IPIP) return add_ipv4_flow(crc, packet.subspan(cursor.offset()));
    if (protocol == IPPROTO_IPV6) return add_ipv6_flow<false>(crc, packet.subspan(cursor.offset()));
  }
  return _mm_crc32_u64(crc, ports_at(packet, cursor.offset(), protocol));
}

}  // namespace

std::optional<std::uint32_t> spreading_hash(ByteView frame) {
  if (frame.size() < ethernet_size + vlan_tag_size) return std::nullopt;
  if (load<std::uint16_t>(&frame[ethernet_type]) == type_vlan) frame = frame.subspan(vlan_tag_size);
  const auto type = load<std::uint16_t>(&frame[ethernet_type]);
  if (type != type_ipv4 && type != type_ipv6) return std::nullopt;
  const ByteView packet = frame.subspan(ethernet_size);
  const std::uint64_t crc =
      type == type_ipv4 ? add_ipv4_flow(0, packet) : add_ipv6_flow<true>(0, packet);
  // A CRC is linear, so flows that differ in a few bits would otherwise fall into a pattern.
  return avalanche(static_cast<std::uint32_t>(crc));
}

}  // namespace segue::dataplane
