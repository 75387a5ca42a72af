// The hash by which software RSS chooses a frame's worker.
#pragma once

#include <cstdint>
#include <optional>

#include "lib/base/bytes.hpp"

namespace segue::dataplane {

/// Returns the same number for all frames of one flow, or nothing for a frame that is not IP. It is
/// unrelated to the flow hash, so that each worker gets flows of every segment list.
///
/// The flow of an SRv6 packet is its addresses and flow label (RFC 6438). If the label is 0, as
/// Linux sends it by default, the inner flow takes its place. The fragments of a packet hash alike,
/// so that one worker reassembles them.
std::optional<std::uint32_t> spreading_hash(ByteView frame);

}  // namespace segue::dataplane
