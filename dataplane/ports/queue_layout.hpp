// How many queues a device gets. Drivers refuse counts that they advertise: iavf a 17th queue, and
// vmxnet3 all but powers of two. So there is a list of layouts, and the first that it takes counts.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace segue::dataplane {

struct QueueLayout {
  std::uint16_t rx = 1;  ///< Without the control queue.
  std::uint16_t tx = 1;
  bool has_control_queue = false;  ///< For routing protocols. It comes after the others.

  std::uint16_t all_rx() const {
    return static_cast<std::uint16_t>(rx + (has_control_queue ? 1 : 0));
  }

  friend bool operator==(const QueueLayout&, const QueueLayout&) = default;
};

/// What a device says of its queues.
struct QueueLimits {
  std::uint16_t most_rx = 1;
  std::uint16_t most_tx = 1;

  /// Drivers such as af_packet and pcap take their queues from the device string, and spread
  /// packets over all of them whether they are polled or not.
  std::uint16_t preset_rx = 0;
  std::uint16_t preset_tx = 0;

  bool can_spread = true;  ///< If not, all that it receives comes by its first queue.
  bool can_steer = false;  ///< It is a NIC with rte_flow.
};

/// The best first. A `configured` count is never lowered for the sake of being taken.
std::vector<QueueLayout> queue_layouts(const QueueLimits& device,
                                       std::optional<std::uint16_t> configured, unsigned workers);

}  // namespace segue::dataplane
