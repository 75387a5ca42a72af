// The receiving half of liveness detection, which runs on whichever lcore a packet reaches. It
// records the replies to this node's probes, and reflects the S-BFD probes of other nodes (RFC
// 7880, section 7.2). Recording a reply writes a cache line that the lcores share.
#pragma once

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

enum class BfdOutcome : std::uint8_t {
  not_ours,   ///< The packet is unchanged.
  recorded,   ///< The packet was a reply. It has been recorded, and can be freed.
  reflected,  ///< The packet has been rewritten as a reply, which must be routed.
};

/// Examines a UDP packet addressed to this node. `offset` is that of the UDP header in the IP
/// packet.
BfdOutcome take_bfd(Burst& burst, std::size_t i, unsigned offset, const Context& context);

/// A reply must leave with a hop limit of 255, so this adds one in advance to cancel the output
/// code's decrement. Call it after parsing.
void restore_hop_limit(Burst& burst, std::size_t i);

}  // namespace segue::dataplane
