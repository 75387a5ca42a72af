// What Segue needs to know of a DPDK device string: NAME[,KEY=VALUE...].
#pragma once

#include <string>

namespace segue::dataplane {

std::string device_name(const std::string& device);

bool is_pci_device(const std::string& device);

/// A memif or vhost server that was killed leaves its socket behind, and the driver will not bind
/// over it. This removes such a socket, if nobody listens on it.
void remove_dead_socket(const std::string& device);

}  // namespace segue::dataplane
