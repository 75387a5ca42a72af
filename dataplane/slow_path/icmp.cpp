#include "dataplane/slow_path/icmp.hpp"

#include <algorithm>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/extension_headers.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// The output code decrements it, so the error leaves with 64.
constexpr std::uint8_t initial_hop_limit = 64 + 1;

constexpr unsigned largest_ipv4_error = 576;
constexpr std::uint8_t internetwork_control = 0xc0;

struct IcmpMapping {
  DropReason reason;
  std::array<std::uint8_t, 2> ipv4;  ///< Type and code. Type 0 means that no error is sent.
  std::array<std::uint8_t, 2> ipv6;
  bool has_detail = false;
};

constexpr auto icmp_mappings = std::to_array<IcmpMapping>({
    {DropReason::no_route, {3, 0}, {1, 0}},
    {DropReason::unreachable, {3, 0}, {1, 0}},
    {DropReason::no_neighbor, {3, 1}, {1, 3}},
    {DropReason::prohibited, {3, 13}, {1, 1}},
    {DropReason::hop_limit, {11, 0}, {3, 0}},
    {DropReason::too_big, {3, 4}, {packet_too_big, 0}, true},
    {DropReason::bad_srh, {}, {4, 0}, true},
    {DropReason::bad_header, {}, {4, 2}, true},
    {DropReason::upper_layer, {}, {4, 4}, true},
});

bool may_answer_ipv4(const std::uint8_t* ip, unsigned size) {
  if ((load_be16(ip + ipv4_fragment) & fragment_offset) != 0) return false;
  if (ip[ipv4_protocol] != IPPROTO_ICMP) return true;
  // Echo, router discovery, timestamp, information, address mask and extended echo.
  constexpr auto queries =
      std::to_array<std::uint8_t>({0, 8, 9, 10, 13, 14, 15, 16, 17, 18, 42, 43});
  const unsigned type_at = ipv4_header_size(ip);
  return type_at < size && std::ranges::count(queries, ip[type_at]) != 0;
}

bool may_answer_ipv6(const std::uint8_t* ip, unsigned size) {
  constexpr std::uint8_t first_informational = 128;
  constexpr std::uint8_t redirect = 137;
  HeaderCursor cursor(ip, size);
  std::uint8_t protocol = cursor.skip_extensions().protocol();
  unsigned type_at = 0;
  if (protocol == IPPROTO_FRAGMENT && cursor.has(fragment_header_size)) {
    protocol = cursor.header()[0];
    if (load_be16(cursor.header() + 2) >> 3 != 0) return protocol != IPPROTO_ICMPV6;
    type_at = fragment_header_size;
  }
  if (protocol != IPPROTO_ICMPV6) return !is_extension_header(protocol);
  return cursor.has(type_at + 1) && cursor.header()[type_at] >= first_informational &&
         cursor.header()[type_at] != redirect;
}

void write_ipv4(std::uint8_t* ip, const IpAddress& from, const std::uint8_t* to, unsigned length) {
  std::memset(ip, 0, ipv4_size);
  ip[0] = 0x45;
  ip[1] = internetwork_control;
  store_be16(ip + ipv4_length, length);
  store_be16(ip + ipv4_fragment, dont_fragment);
  ip[ipv4_ttl] = initial_hop_limit;
  ip[ipv4_protocol] = IPPROTO_ICMP;
  std::memcpy(ip + ipv4_source, from.octets.data(), 4);
  std::memcpy(ip + ipv4_destination, to, 4);
  seal_ipv4(ip);
}

void write_ipv6(std::uint8_t* ip, const IpAddress& from, const std::uint8_t* to, unsigned length) {
  store(ip, std::array<std::uint8_t, 4>{0x60});
  store_be16(ip + ipv6_payload_length, length - ipv6_size);
  ip[ipv6_next_header] = IPPROTO_ICMPV6;
  ip[ipv6_hop_limit] = initial_hop_limit;
  store(ip + ipv6_source, from.octets);
  std::memcpy(ip + ipv6_destination, to, 16);
}

}  // namespace

std::optional<IcmpError> error_for(const Burst& burst, std::size_t i, DropReason reason) {
  const auto* answer = std::ranges::find(icmp_mappings, reason, &IcmpMapping::reason);
  if (answer == icmp_mappings.end() || !has(burst.ipv4 | burst.ipv6, i)) return std::nullopt;
  const bool is_ipv4 = has(burst.ipv4, i);
  const auto [type, code] = is_ipv4 ? answer->ipv4 : answer->ipv6;
  const std::uint32_t detail = answer->has_detail ? burst.detail[i] : 0;
  if (type == 0 || (answer->has_detail && detail == 0) ||
      !(is_ipv4 ? may_answer_ipv4 : may_answer_ipv6)(burst.ip(i), burst.readable(i))) {
    return std::nullopt;
  }
  return IcmpError{type, code, detail};
}

rte_mbuf* make_error(const Burst& burst, std::size_t i, const IcmpError& error,
                     const OwnAddresses& from, std::uint64_t mac) {
  const bool is_ipv4 = has(burst.ipv4, i);
  const unsigned header_size = is_ipv4 ? ipv4_size : ipv6_size;
  const unsigned length = std::min<unsigned>(header_size + icmp_size + burst.length[i],
                                             is_ipv4 ? largest_ipv4_error : min_ipv6_mtu);
  rte_mbuf* answer = allocate(*burst.packets[i], ethernet_size + length);
  if (answer == nullptr) return nullptr;

  write_ethernet(start_of(*answer), mac, mac, is_ipv4 ? type_ipv4 : type_ipv6);
  std::uint8_t* ip = start_of(*answer) + ethernet_size;
  std::uint8_t* icmp = ip + header_size;
  const unsigned icmp_length = length - header_size;
  store(icmp, std::array<std::uint8_t, 4>{error.type, error.code});
  store(icmp + 4, __builtin_bswap32(error.detail));
  copy_out(*burst.packets[i], ethernet_size, icmp_length - icmp_size, icmp + icmp_size);

  std::uint16_t covered = 0;
  if (is_ipv4) {
    write_ipv4(ip, from.ipv4, burst.ip(i) + ipv4_source, length);
  } else {
    write_ipv6(ip, from.ipv6, burst.ip(i) + ipv6_source, length);
    covered = pseudo_header_sum({ip + ipv6_source, 16}, {ip + ipv6_destination, 16}, IPPROTO_ICMPV6,
                                icmp_length);
  }
  store(icmp + 2, static_cast<std::uint16_t>(~sum_of(icmp, icmp_length, covered)));
  return answer;
}

bool is_packet_too_big(ByteView packet) {
  return packet.size() >= ipv6_size + icmp_size && packet[ipv6_next_header] == IPPROTO_ICMPV6 &&
         packet[ipv6_size] == packet_too_big;
}

}  // namespace segue::dataplane
