// Detects a transmit queue that has hung.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace segue::dataplane {

/// A queue has stalled, and is not just busy, if it refuses packets and sends none for several
/// seconds. The caller supplies the time.
class StallWatch {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// The same as Linux's default transmit watchdog timeout.
  static constexpr std::chrono::seconds timeout{5};

  /// Takes the queue's cumulative counters, and returns true if the queue has stalled.
  bool update(std::uint64_t sent, std::uint64_t refused, Time now) {
    if (sent != sent_) {
      reset();
    } else if (refused != refused_) {
      refusing_since_ = refusing_since_.value_or(now);
      has_stalled_ = now - *refusing_since_ >= timeout;
    }
    sent_ = sent;
    refused_ = refused;
    return has_stalled_;
  }

  void reset() {
    refusing_since_.reset();
    has_stalled_ = false;
  }

 private:
  std::uint64_t sent_ = 0;
  std::uint64_t refused_ = 0;
  std::optional<Time> refusing_since_;
  bool has_stalled_ = false;
};

}  // namespace segue::dataplane
