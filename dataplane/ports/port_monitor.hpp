// The thread that makes all control calls to one port's device after startup. A call to a driver
// can take seconds, and must delay neither route updates nor the monitoring of other links.
//
// A failed device is closed and probed again, whatever the cause. A restart of the program would do
// the same, so this works with drivers that lack rte_eth_dev_reset(), and also for a NIC that was
// unplugged or a veth that was deleted.
#pragma once

#include <chrono>
#include <thread>

#include "dataplane/engine/engine.hpp"
#include "dataplane/host/taps.hpp"
#include "dataplane/offload/label_spreading.hpp"
#include "dataplane/offload/offload.hpp"
#include "dataplane/ports/port.hpp"
#include "dataplane/ports/stall_watch.hpp"

namespace segue::dataplane {

class PortMonitor : Pinned {
 public:
  /// The port's status is in the stats file by the time the constructor returns.
  PortMonitor(Engine& engine, Port& port, PortId id, Taps& taps);
  ~PortMonitor();

  /// Sets the classifier to offload to the device, which may be null. Any thread may call it.
  void set_classifier(std::shared_ptr<const Classifier> classifier);

 private:
  using Clock = std::chrono::steady_clock;

  void run(const std::stop_token& stop);
  bool watch_device(Clock::time_point now);
  std::string find_failure() const;
  void adopt_device();
  bool spread_by_label();
  void close_device(const std::string& cause);
  void reopen_device(Clock::time_point now);

  void read_link();
  void read_counters();
  void check_transmit_queues(Clock::time_point now);
  void check_settings();
  void update_multicast(Clock::time_point now);

  void publish_link(const std::string& why_down);
  void publish_warnings(const std::vector<std::string>& warnings);

  Engine& engine_;
  Port& port_;
  PortId id_;
  Taps& taps_;
  stats::PortStatus& status_;
  std::string name_;  ///< The port's name, formatted for the log.
  bool is_nic_;

  std::mutex classifier_mutex_;
  std::shared_ptr<const Classifier> classifier_;
  std::unique_ptr<FlowDevice> flows_;
  std::optional<Offload> offload_;
  std::optional<LabelSpreading> label_spreading_;

  stats::DeviceCounters closed_device_counters_{};
  std::vector<StallWatch> queues_;  ///< Indexed by worker.
  bool has_stalled_ = false;
  std::vector<MacAddress> multicast_;  ///< The list last given to the device.
  std::string multicast_error_;
  std::vector<std::string> warnings_;
  std::string why_closed_;
  std::string why_down_;
  bool has_been_up_ = false;
  bool has_had_link_ = false;  ///< The link has been up since the device was last opened.
  Clock::time_point opened_;

  Clock::time_point counters_due_;
  Clock::time_point settings_due_;
  Clock::time_point multicast_due_;
  Clock::time_point reopening_due_;
  std::jthread thread_;
};

}  // namespace segue::dataplane
