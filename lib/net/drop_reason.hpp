// The reasons for which the data plane drops packets. Each reason has a counter.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "lib/base/utility.hpp"

namespace segue {

/// The numeric values are part of the ring's format, so add new reasons at the end.
enum class DropReason : std::uint8_t {
  no_route,
  truncated,
  bad_header,
  bad_checksum,
  not_ip,
  other_mac,
  link_multicast,
  bad_source,
  bad_destination,
  hop_limit,
  chained,
  for_host,
  no_neighbor,
  unreachable,
  constituent_invalid,
  policy_invalid,
  too_big,
  no_headroom,
  tx_full,
  unknown_vlan,
  domain_edge,
  bad_srh,
  upper_layer,
  sid_loop,
  congestion,
  blackhole,
  prohibited,
  host_rate,
  host_full,
  reassembly,
  no_buffer,
  rule,
  link_down,
  tap_down,
  no_service_sid,
  worker_full,
};

/// The names that `segue show counters` prints.
inline constexpr auto drop_reason_names = std::to_array<std::string_view>({
    "no_route",       "truncated",      "bad_header",  "bad_checksum",    "not_ip",
    "other_mac",      "link_multicast", "bad_source",  "bad_destination", "hop_limit",
    "chained",        "for_host",       "no_neighbor", "unreachable",     "constituent_invalid",
    "policy_invalid", "too_big",        "no_headroom", "tx_full",         "unknown_vlan",
    "domain_edge",    "bad_srh",        "upper_layer", "sid_loop",        "congestion",
    "blackhole",      "prohibited",     "host_rate",   "host_full",       "reassembly",
    "no_buffer",      "rule",           "link_down",   "tap_down",        "no_service_sid",
    "worker_full",
});

inline constexpr unsigned drop_reasons = drop_reason_names.size();
static_assert(raw(DropReason::worker_full) + 1 == drop_reasons);

constexpr std::string_view to_string(DropReason reason) { return drop_reason_names[raw(reason)]; }

}  // namespace segue
