// BGP-LS's framing (RFC 9552, sections 5.1 and 8.2.2).
#pragma once

#include <cstdint>

#include "lib/base/bytes.hpp"

namespace segue::bgp::ls {

inline constexpr std::uint16_t candidate_path_nlri = 5;

/// A TLV of this type or above starts with an enterprise number (RFC 9552, section 5.4).
inline constexpr std::uint16_t first_private_type = 65000;

/// The TLVs that a headend sends (RFC 9552, RFC 9514, RFC 9857).
enum class Type : std::uint16_t {
  local_node = 256,
  asn = 512,
  bgp_router_id = 516,
  candidate_path = 554,
  ipv4_router_id = 1028,
  ipv6_router_id = 1029,
  binding_sid = 1201,
  path_state = 1202,
  path_name = 1203,
  segment_list = 1205,
  segment = 1206,
  list_metric = 1207,
  srv6_binding_sid = 1212,
  policy_name = 1213,
  behavior = 1250,
  structure = 1252,
};

struct Tlv {
  static Tlv read(Reader& in) { return {in.u16(), in.take(in.u16())}; }

  std::uint16_t type = 0;
  ByteView value{};
};

template <typename Body>
void write_tlv(Writer& out, std::uint16_t type, Body body) {
  out.u16(type).with_length(2, body);
}

/// Whether the octets are a run of whole TLVs.
inline bool are_tlvs(ByteView octets) {
  Reader in(octets);
  while (!in.empty()) Tlv::read(in);
  return in.ok();
}

/// Whether an NLRI's descriptors nest and ascend. One of an unknown type is opaque, and so does.
bool is_sound_nlri(const Tlv& nlri);

}  // namespace segue::bgp::ls
