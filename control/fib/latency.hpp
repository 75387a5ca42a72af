#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <utility>

namespace segue::control {

/// A histogram of how far the data plane lags behind: the time from the first change of a burst
/// until the last change is acknowledged.
class InstallLatency {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// The buckets' upper bounds, in seconds. A final bucket takes the longer times.
  static constexpr std::array bounds{0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05,
                                     0.1,    0.25,  0.5,    1.0,   2.5,  5.0,   10.0};

  void start(Time now) { since_ = since_.value_or(now); }
  void mark_sent() { has_sent_ = true; }

  void finish(Time now) {
    const std::optional<Time> since = std::exchange(since_, std::nullopt);
    if (!std::exchange(has_sent_, false) || !since) return;
    const double seconds = std::chrono::duration<double>(now - *since).count();
    ++counts_[std::ranges::lower_bound(bounds, seconds) - bounds.begin()];
    sum_ += seconds;
  }

  const auto& counts() const { return counts_; }
  double sum() const { return sum_; }

 private:
  std::optional<Time> since_;
  bool has_sent_ = false;
  std::array<std::uint64_t, bounds.size() + 1> counts_{};
  double sum_ = 0;
};

}  // namespace segue::control
