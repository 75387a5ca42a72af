// What Segue needs to know of a DPDK device string: NAME[,KEY=VALUE...].
#pragma once

#include <string>

namespace segue::dataplane {

std::string device_name(const std::string& device);

bool is_pci_device(const std::string& device);

/// The Linux interface that an af_packet, af_xdp or pcap device sends by; empty for any other.
std::string kernel_interface(const std::string& device);

/// Whether its frames may come with checksums that their sender left to hardware.
bool leaves_checksums_unfinished(const std::string& device);

/// A device, and the room that its driver wants in each mbuf.
struct SizedDevice {
  std::string device;
  unsigned frame_room;
};

/// af_packet cuts frames off at its `framesz`. If the MTU needs more and none is given, this adds
/// it.
SizedDevice size_for(const std::string& device, unsigned mtu);

/// A memif or vhost server that was killed leaves its socket behind, and the driver will not bind
/// over it. This removes such a socket, if nobody listens on it.
void remove_dead_socket(const std::string& device);

}  // namespace segue::dataplane
