// Encodes a candidate path's state for BGP-LS (RFC 9857, and for composite paths
// draft-li-idr-bgpls-sr-policy-composite-path).
#pragma once

#include "control/bgp/codec/nlri.hpp"
#include "control/policy/policy_table.hpp"
#include "lib/config/node.hpp"

namespace segue::control {

bgp::LinkStateNlri report_nlri(const config::Node& node, std::uint64_t instance,
                               const PolicyKey& key, const PathIdentity& identity);

/// The segment lists can be left out of a report that exceeds the peer's maximum message size.
enum class Detail : std::uint8_t { full, without_lists };

Bytes report_attribute(const PolicyTable& policies, const PolicyKey& key,
                       const Candidate& candidate, const config::CodePoints& code_points,
                       Detail detail);

}  // namespace segue::control
