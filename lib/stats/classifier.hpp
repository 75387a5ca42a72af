// What the data plane says of its classifier, and of each port's share in it.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "lib/stats/fixed_text.hpp"

namespace segue::stats {

struct ClassifierStatus {
  bool is_compiling;
  std::uint32_t rules;  ///< In force.
  FixedText error;      ///< Why the last that was put is not in force.
};

/// What has become of a rule, or of an entry of the DSCP table, on one port.
enum class OffloadOutcome : std::uint8_t {
  offloaded,
  refused,
  pattern,
  protocol,
  behind,
  too_wide,
  no_room
};

inline constexpr auto offload_outcome_names = std::to_array<std::string_view>(
    {"offloaded", "refused", "pattern", "protocol", "behind", "too_wide", "no_room"});

struct OffloadStatus {
  using Counts = std::array<std::uint32_t, offload_outcome_names.size()>;

  bool has_rss;
  bool is_tried;
  Counts rules;
  Counts dscps;
  FixedText refusal;  ///< The device's first.
  std::uint32_t control_flows;
  FixedText control_refusal;
};

}  // namespace segue::stats
