// The periodic work of the data plane's control thread.
#pragma once

#include <chrono>
#include <deque>

#include "dataplane/ports/port_monitor.hpp"
#include "dataplane/ports/ports.hpp"

namespace segue::dataplane {

/// Measures the lcores' load, ages path MTUs, and passes each new classifier to the port monitors.
/// None of this work waits for a device.
class PeriodicTasks : Pinned {
 public:
  static constexpr std::chrono::milliseconds interval{10};

  PeriodicTasks(Engine& engine, const Ports& ports, Taps& taps);

  /// Call it at least every `interval`.
  void run();

 private:
  void measure_load(std::uint64_t ticks);

  Engine& engine_;
  std::deque<PortMonitor> ports_;
  bool needs_timers_ = false;
  std::shared_ptr<const Classifier> classifier_;
  std::string classifier_error_;
  std::uint64_t second_began_;
  std::array<std::uint64_t, stats::max_workers> busy_before_{};
};

}  // namespace segue::dataplane
