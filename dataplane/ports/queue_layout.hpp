// Chooses how many queues a device gets. Some drivers refuse counts that they advertise: iavf
// refuses a 17th queue, and vmxnet3 accepts only powers of two. So several layouts are tried in
// order, and the first that the device accepts is used.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace segue::dataplane {

struct QueueLayout {
  std::uint16_t rx = 1;  ///< Excludes the control queue.
  std::uint16_t tx = 1;
  bool has_control_queue = false;  ///< An extra, last receive queue for routing protocols.

  std::uint16_t all_rx() const {
    return static_cast<std::uint16_t>(rx + (has_control_queue ? 1 : 0));
  }

  friend bool operator==(const QueueLayout&, const QueueLayout&) = default;
};

/// The queue limits that a device reports.
struct QueueLimits {
  std::uint16_t max_rx = 1;
  std::uint16_t max_tx = 1;

  /// Drivers such as af_packet and pcap take their queues from the device string, and spread
  /// packets over all of them whether they are polled or not.
  std::uint16_t preset_rx = 0;
  std::uint16_t preset_tx = 0;

  bool can_spread = true;  ///< If false, the device receives everything on its first queue.
  bool can_steer = false;  ///< The device is a NIC that supports rte_flow.
};

/// Returns the layouts to try, best first. If a count is `configured`, there is no fallback to
/// fewer queues.
std::vector<QueueLayout> queue_layouts(const QueueLimits& device,
                                       std::optional<std::uint16_t> configured, unsigned workers);

}  // namespace segue::dataplane
