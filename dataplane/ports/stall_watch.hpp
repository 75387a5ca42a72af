#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace segue::dataplane {

/// Tells a transmit queue that has stopped from one that is only busy: it refuses packets, and
/// takes none, for seconds on end. It reads no clock.
class StallWatch {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// As long as Linux gives its own drivers.
  static constexpr std::chrono::seconds patience{5};

  /// Takes the queue's counts so far, and says whether it has stalled.
  bool update(std::uint64_t sent, std::uint64_t refused, Time now) {
    if (sent != sent_) {
      forget();
    } else if (refused != refused_) {
      refusing_since_ = refusing_since_.value_or(now);
      has_stalled_ = now - *refusing_since_ >= patience;
    }
    sent_ = sent;
    refused_ = refused;
    return has_stalled_;
  }

  void forget() {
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
