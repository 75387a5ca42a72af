// Helpers that build BGP messages for tests. The messages are written out in hex, so that they are
// independent of Segue's encoders.
#pragma once

#include "control/bgp/codec/update.hpp"
#include "lib/test/support.hpp"

namespace segue::test {

inline const Families all_families{
    Family::ipv4_unicast, Family::ipv6_unicast, Family::ipv4_sr_policy, Family::ipv6_sr_policy,
    Family::ipv4_vpn,     Family::ipv6_vpn,     Family::link_state};

/// Returns a session in which the local speaker is 192.0.2.1 in AS 65000.
inline bgp::Session session_with(std::uint32_t asn = 65000, std::uint32_t id = 0xc0000202) {
  return {.local_asn = 65000,
          .remote_asn = asn,
          .local_id = RouterId{0xc0000201},
          .remote_id = RouterId{id},
          .families = all_families,
          .extended_next_hops = {Family::ipv4_unicast, Family::ipv4_vpn}};
}

/// Prefixes hex digits with a length field that is `width` octets wide.
inline std::string sized(int width, const std::string& digits) {
  return fmt::format("{:0{}x}{}", hex(digits).size(), 2 * width, digits);
}

inline Bytes update_body(const std::string& attributes, const std::string& nlri = "",
                         const std::string& withdrawn = "") {
  return hex(sized(2, withdrawn) + sized(2, attributes) + nlri);
}

inline std::string mp_reach(const std::string& value) { return "800e" + sized(1, value); }
inline std::string mp_unreach(const std::string& value) { return "800f" + sized(1, value); }

inline const std::string origin_and_path = "40010100 400200";
inline const std::string some_ipv6 = "20010db8000000000000000000000001";

inline SegmentList list_of(std::initializer_list<std::string_view> sids, std::uint32_t weight = 1) {
  SegmentList list{Weight{weight}};
  for (const std::string_view each : sids) list.segments.push_back({.sid = sid(each)});
  return list;
}

inline Constituent for_class(unsigned forwarding_class, std::uint32_t color, bool drop = false) {
  return {Color{color}, Weight{1}, static_cast<ForwardingClass>(forwarding_class), drop};
}

/// Decodes every UPDATE in a stream.
inline std::vector<bgp::Update> updates_in(ByteView stream, const bgp::Session& session) {
  std::vector<bgp::Update> updates;
  while (!stream.empty()) {
    const bgp::Frame frame = must(bgp::next_frame(stream, session.largest_message).value());
    updates.push_back(bgp::decode_update(frame.body, session));
    stream = stream.subspan(frame.size());
  }
  return updates;
}

}  // namespace segue::test
