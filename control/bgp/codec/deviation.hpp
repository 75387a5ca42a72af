// RFC violations that real routers commit. Each has only one possible meaning, so Segue accepts and
// counts it. docs/bgp.md lists which implementations send which.
#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <string_view>

#include "lib/base/utility.hpp"

namespace segue::bgp {

enum class Deviation : std::uint8_t {
  link_state_order,     ///< The TLVs of a BGP-LS NLRI are unsorted (RFC 9552, section 5.1).
  label_stack,          ///< A VPN route has several labels (RFC 8277, section 2.2).
  next_hop_length,      ///< The next hop has a length that its family does not define.
  link_local_next_hop,  ///< There is no global next hop before the link-local one (RFC 2545).
  vpn_sid_tlv,          ///< The service SID is in TLV 4, which RFC 9252 deprecates.
};

inline constexpr auto deviation_names = std::to_array<std::string_view>(
    {"link_state_order", "label_stack", "next_hop_length", "link_local_next_hop", "vpn_sid_tlv"});

constexpr std::string_view to_string(Deviation each) { return deviation_names[raw(each)]; }

using Deviations = std::set<Deviation>;

}  // namespace segue::bgp
