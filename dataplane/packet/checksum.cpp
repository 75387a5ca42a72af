#include "dataplane/packet/checksum.hpp"

#include <rte_ip.h>

#include <optional>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/extension_headers.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

std::uint16_t fold(std::uint32_t sum) {
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<std::uint16_t>(sum);
}

/// An IP packet's payload, and the addresses that the payload's checksum covers.
struct Layer {
  std::uint8_t protocol;
  std::span<std::uint8_t> octets;
  std::span<const std::uint8_t> source{};
  std::span<const std::uint8_t> destination{};
};

std::optional<Layer> inside_ipv4(std::span<std::uint8_t> packet) {
  const std::uint8_t* ip = packet.data();
  if (packet.size() < ipv4_size) return std::nullopt;
  const unsigned header_size = ipv4_header_size(ip);
  const unsigned length = load_be16(ip + ipv4_length);
  if (header_size < ipv4_size || length < header_size || length > packet.size() ||
      (load_be16(ip + ipv4_fragment) & (more_fragments | fragment_offset)) != 0) {
    return std::nullopt;
  }
  return Layer{ip[ipv4_protocol], packet.first(length).subspan(header_size),
               packet.subspan(ipv4_source, 4), packet.subspan(ipv4_destination, 4)};
}

std::optional<Layer> inside_ipv6(std::span<std::uint8_t> packet) {
  if (packet.size() < ipv6_size) return std::nullopt;
  const unsigned length = ipv6_size + load_be16(&packet[ipv6_payload_length]);
  if (length > packet.size()) return std::nullopt;
  const std::uint8_t* destination = &packet[ipv6_destination];
  HeaderCursor cursor(packet.data(), length);
  for (; cursor.at_extension(); cursor.step()) {
    // The pseudo-header uses the final destination (RFC 8200, section 8.1).
    const std::uint8_t* header = cursor.header();
    if (cursor.protocol() == IPPROTO_ROUTING && header[routing_type] == segment_routing &&
        header[extension_length] >= 2) {
      destination = header + srh_segments;
    }
  }
  return Layer{cursor.protocol(),
               packet.first(length).subspan(cursor.offset()),
               packet.subspan(ipv6_source, 16),
               {destination, 16}};
}

std::optional<Layer> inside_frame(std::span<std::uint8_t> frame) {
  for (std::size_t at = ethernet_type; at + 2 <= frame.size(); at += vlan_tag_size) {
    const auto type = load<std::uint16_t>(&frame[at]);
    if (type == type_ipv4) return inside_ipv4(frame.subspan(at + 2));
    if (type == type_ipv6) return inside_ipv6(frame.subspan(at + 2));
    if (type != type_vlan) break;
  }
  return std::nullopt;
}

}  // namespace

std::uint16_t sum_of(const std::uint8_t* octets, std::size_t size, std::uint32_t start) {
  return fold(start + rte_raw_cksum(octets, size));
}

std::uint16_t pseudo_header_sum(std::span<const std::uint8_t> source,
                                std::span<const std::uint8_t> destination, std::uint8_t protocol,
                                std::uint32_t length) {
  return sum_of(
      source.data(), source.size(),
      sum_of(destination.data(), destination.size(), __builtin_bswap16(fold(protocol + length))));
}

void seal_ipv4(std::uint8_t* ip) {
  store(ip + ipv4_checksum, std::uint16_t{0});
  store(ip + ipv4_checksum, static_cast<std::uint16_t>(~sum_of(ip, ipv4_header_size(ip))));
}

void update_checksum(std::uint8_t* checksum, std::uint16_t before, std::uint16_t after) {
  const std::uint32_t sum = (load<std::uint16_t>(checksum) ^ 0xffffU) + (before ^ 0xffffU) + after;
  store(checksum, static_cast<std::uint16_t>(~fold(sum)));
}

bool finish_checksum(rte_mbuf& packet) {
  constexpr unsigned tcp_checksum = 16;
  constexpr unsigned udp_checksum = 6;
  pull_up(packet);
  std::optional<Layer> layer = inside_frame({start_of(packet), packet.data_len});
  while (layer && (layer->protocol == IPPROTO_IPIP || layer->protocol == IPPROTO_IPV6)) {
    layer =
        layer->protocol == IPPROTO_IPIP ? inside_ipv4(layer->octets) : inside_ipv6(layer->octets);
  }
  if (!layer || (layer->protocol != IPPROTO_TCP && layer->protocol != IPPROTO_UDP)) return false;
  const auto [protocol, octets, source, destination] = *layer;
  const unsigned field = protocol == IPPROTO_TCP ? tcp_checksum : udp_checksum;
  if (field + 2 > octets.size()) return false;

  const auto found = load<std::uint16_t>(&octets[field]);
  if (found !=
      pseudo_header_sum(source, destination, protocol, static_cast<std::uint32_t>(octets.size()))) {
    return false;
  }
  auto finished = static_cast<std::uint16_t>(~sum_of(octets.data(), octets.size()));
  if (finished == 0 && protocol == IPPROTO_UDP) finished = 0xffff;
  store(&octets[field], finished);
  return finished != found;
}

}  // namespace segue::dataplane
