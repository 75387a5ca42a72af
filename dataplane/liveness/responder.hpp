// The receiving half of liveness, which runs on whichever lcore a packet reaches: it notes the
// answers to this node's probes, and reflects the probes of others (RFC 7880, section 7.2).
#pragma once

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

enum class BfdOutcome : std::uint8_t {
  not_ours,   ///< The packet is untouched.
  noted,      ///< It is of no more use.
  reflected,  ///< It has become the answer, and is yet to be routed.
};

/// For a packet to this node, whose UDP header is `offset` octets into its IP packet.
BfdOutcome take_bfd(Burst& burst, unsigned i, unsigned offset, const Context& context);

/// An answer must leave with a hop limit of 255, so once it is parsed it is given one more.
void restore_hop_limit(Burst& burst, unsigned i);

}  // namespace segue::dataplane
