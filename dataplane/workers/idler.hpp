// Measures an lcore's busy time, and in adaptive mode lets an idle lcore sleep.
#pragma once

#include <rte_cycles.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "lib/config/dataplane.hpp"

namespace segue::dataplane {

/// The lcore starts to sleep only after it has found no packets for a while, and then sleeps for
/// longer each time. It uses timed sleeps because few virtual devices support receive interrupts.
class Idler {
 public:
  Idler(config::Idle mode, std::uint64_t& busy_ticks) : mode_(mode), busy_ticks_(busy_ticks) {}

  /// Call it after each iteration of the polling loop.
  void end_round(bool found_packets) {
    const std::uint64_t start = std::exchange(round_start_, rte_rdtsc());
    if (found_packets) {
      busy_ticks_ += round_start_ - start;
      last_busy_ = round_start_;
      pause_ = shortest_pause;
    } else if (mode_ == config::Idle::adaptive && round_start_ - last_busy_ > ticks_before_sleep_) {
      std::this_thread::sleep_for(pause_);
      pause_ = std::min(2 * pause_, longest_pause);
      round_start_ = rte_rdtsc();
    }
  }

 private:
  static constexpr std::chrono::microseconds shortest_pause{10};
  static constexpr std::chrono::microseconds longest_pause{1000};

  config::Idle mode_;
  std::uint64_t& busy_ticks_;
  std::uint64_t ticks_before_sleep_ = rte_get_tsc_hz() / 5000;  ///< 200 microseconds.
  std::uint64_t round_start_ = rte_rdtsc();
  std::uint64_t last_busy_ = round_start_;
  std::chrono::microseconds pause_ = shortest_pause;
};

}  // namespace segue::dataplane
