// The status that the data plane publishes for its classifier, and for each port's offload of it.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "lib/stats/fixed_text.hpp"

namespace segue::stats {

struct ClassifierStatus {
  bool is_compiling;
  std::uint32_t rules;  ///< The number of rules in effect.
  FixedText error;      ///< Why the most recent PutClassifier has not taken effect.
};

/// Whether a rule or a DSCP table entry was offloaded to a port's NIC, and if not, why not.
enum class OffloadOutcome : std::uint8_t {
  offloaded,
  refused,
  pattern,
  protocol,
  behind,    ///< An earlier, overlapping rule is handled in software.
  too_wide,  ///< A prefix or range needs too many entries.
  no_room
};

inline constexpr auto offload_outcome_names = std::to_array<std::string_view>(
    {"offloaded", "refused", "pattern", "protocol", "behind", "too_wide", "no_room"});

struct OffloadStatus {
  using Counts = std::array<std::uint32_t, offload_outcome_names.size()>;

  bool has_rss;
  bool is_tried;  ///< Offload is enabled, so it was attempted on this port.
  Counts rules;
  Counts dscps;
  FixedText refusal;            ///< The first error with which the device refused a flow rule.
  std::uint32_t control_flows;  ///< The number of flow rules that serve the control queue.
  FixedText control_refusal;
};

}  // namespace segue::stats
