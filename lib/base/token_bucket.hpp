// A rate limiter.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace segue {

/// Allows `rate` events a second, with a burst of `burst`. The caller supplies the time.
class TokenBucket {
 public:
  using Clock = std::chrono::steady_clock;

  TokenBucket() = default;
  TokenBucket(std::uint32_t rate, std::uint32_t burst)
      : interval_(rate == 0 ? Clock::duration{} : Clock::duration(std::chrono::seconds(1)) / rate),
        depth_(interval_ * burst) {}

  /// Takes one token. Returns false if the bucket is empty.
  bool take(Clock::time_point now) {
    const Clock::time_point full_at = std::max(full_at_, now) + interval_;
    if (depth_ == Clock::duration{} || full_at - now > depth_) return false;
    full_at_ = full_at;
    return true;
  }

 private:
  Clock::duration interval_{};
  Clock::duration depth_{};
  Clock::time_point full_at_{};
};

}  // namespace segue
