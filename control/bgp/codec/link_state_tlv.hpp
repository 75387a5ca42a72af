// BGP-LS TLV types and framing (RFC 9552, sections 5.1 and 8.2.2).
#pragma once

#include <cstdint>
#include <optional>

#include "lib/base/bytes.hpp"

namespace segue::bgp::ls {

inline constexpr std::uint16_t candidate_path_nlri = 5;

/// A TLV of this type or above starts with an enterprise number (RFC 9552, section 5.4).
inline constexpr std::uint16_t first_private_type = 65000;

/// The TLVs that a headend reads or sends (RFC 9552, RFC 9514, RFC 9857).
enum class Type : std::uint16_t {
  local_node = 256,
  remote_node = 257,
  link_ids = 258,
  ipv4_interface = 259,
  ipv4_neighbor = 260,
  ipv6_interface = 261,
  ipv6_neighbor = 262,
  topology = 263,
  ospf_route_type = 264,
  reachability = 265,
  node_sid_depths = 266,
  link_sid_depths = 267,
  asn = 512,
  bgp_ls_identifier = 513,
  ospf_area = 514,
  igp_router_id = 515,
  bgp_router_id = 516,
  srv6_sid = 518,
  candidate_path = 554,
  node_flags = 1024,
  node_name = 1026,
  ipv4_router_id = 1028,
  ipv6_router_id = 1029,
  algorithms = 1035,
  admin_group = 1088,
  te_metric = 1092,
  igp_metric = 1095,
  srlgs = 1096,
  end_x = 1106,
  isis_lan_end_x = 1107,
  ospf_lan_end_x = 1108,
  delay = 1114,
  delay_range = 1115,
  per_application = 1122,
  igp_flags = 1152,
  locator = 1162,
  prefix_flags = 1170,
  extended_admin_group = 1173,
  binding_sid = 1201,
  path_state = 1202,
  path_name = 1203,
  constraints = 1204,
  segment_list = 1205,
  segment = 1206,
  list_metric = 1207,
  affinity_constraint = 1208,
  srlg_constraint = 1209,
  srv6_binding_sid = 1212,
  policy_name = 1213,
  metric_constraint = 1215,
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

/// Whether the octets are a sequence of complete TLVs.
inline bool are_tlvs(ByteView octets) {
  Reader in(octets);
  while (!in.empty()) Tlv::read(in);
  return in.ok();
}

/// Returns the NLRI's value with its TLVs in ascending order, so that an object has the same key
/// whichever peer sends it. Returns nullopt if the TLVs are malformed. An NLRI of an unknown type
/// is returned unchanged.
std::optional<Bytes> in_canonical_order(const Tlv& nlri);

}  // namespace segue::bgp::ls
