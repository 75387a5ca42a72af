// The thread that makes all calls to one port's device once it runs. A driver can take seconds over
// a call, and that must hold up neither the publishing of routes nor the watch on another link.
//
// A device that has failed is closed and probed again, whatever the cause. That is what a restart
// of the program would do, so it works with drivers that lack rte_eth_dev_reset(), and it serves as
// well for a NIC that was unplugged or a veth that was deleted.
#pragma once

#include <chrono>
#include <thread>

#include "dataplane/engine/engine.hpp"
#include "dataplane/host/taps.hpp"
#include "dataplane/offload/offload.hpp"
#include "dataplane/ports/port.hpp"
#include "dataplane/ports/stall_watch.hpp"

namespace segue::dataplane {

class PortMonitor : Pinned {
 public:
  /// The port's status is there when this returns.
  PortMonitor(Engine& engine, Port& port, PortId id, Taps& taps);
  ~PortMonitor();

  /// From any thread: the device is to follow this classifier, which may be null.
  void follow(std::shared_ptr<const Classifier> classifier);

 private:
  using Clock = std::chrono::steady_clock;

  void run(const std::stop_token& stop);
  bool watch_device(Clock::time_point now);
  std::string find_failure() const;
  void adopt_device();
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
  std::string name_;  ///< As the log has it.
  bool is_nic_;

  std::mutex handing_over_;
  std::shared_ptr<const Classifier> classifier_;
  std::unique_ptr<FlowDevice> flows_;
  std::optional<Offload> offload_;

  stats::DeviceCounters of_closed_devices_{};
  std::vector<StallWatch> queues_;  ///< By worker.
  bool has_stalled_ = false;
  std::vector<MacAddress> multicast_;  ///< What the device was last given.
  std::string multicast_error_;
  std::vector<std::string> warnings_;
  std::string why_closed_;
  std::string why_down_;
  bool has_been_up_ = false;
  bool has_had_link_ = false;  ///< Since the device was last opened.
  Clock::time_point opened_;

  Clock::time_point counters_due_;
  Clock::time_point settings_due_;
  Clock::time_point multicast_due_;
  Clock::time_point reopening_due_;
  std::jthread thread_;
};

}  // namespace segue::dataplane
