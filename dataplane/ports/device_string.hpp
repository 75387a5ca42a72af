// What the arguments of a virtual device mean for its buffers and sockets.
#pragma once

#include <string>

namespace segue::dataplane {

/// A device, and the room that its driver wants in each mbuf.
struct SizedDevice {
  std::string device;
  unsigned frame_room;
};

/// af_packet cuts frames off at its `framesz`. If the MTU needs more and none is given, this adds
/// it.
SizedDevice size_for(const std::string& device, unsigned mtu);

/// The queues that the string asks for; 0 if it does not say.
unsigned preset_queues(const std::string& device);

/// The buffers that each ring of a zero-copy memif holds, whatever `descriptors` is; 0 for any
/// other device.
unsigned zero_copy_ring_size(const std::string& device);

/// A memif or vhost server that was killed leaves its socket behind, and the driver will not bind
/// over it. This removes such a socket, if nobody listens on it.
void remove_dead_socket(const std::string& device);

}  // namespace segue::dataplane
