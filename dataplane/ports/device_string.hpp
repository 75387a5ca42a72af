// Interprets the arguments of a virtual device (its devargs) that affect buffers and sockets.
#pragma once

#include <string>

namespace segue::dataplane {

/// A device string, and the room for a frame that its driver needs in each mbuf.
struct SizedDevice {
  std::string device;
  unsigned frame_room;
};

/// af_packet truncates frames at its `framesz`. If the MTU needs more than the default and the
/// string has no `framesz`, this adds one.
SizedDevice size_for(const std::string& device, unsigned mtu);

/// Returns the number of queues that the string asks for, or 0 if it does not say.
unsigned preset_queues(const std::string& device);

/// Returns how many buffers each ring of a zero-copy memif holds, regardless of `descriptors`.
/// Returns 0 for any other device.
unsigned zero_copy_ring_size(const std::string& device);

/// A memif or vhost server that was killed leaves its socket file behind, and the driver then
/// cannot bind. This removes such a file if no process is listening on it.
void remove_dead_socket(const std::string& device);

}  // namespace segue::dataplane
