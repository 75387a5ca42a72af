#pragma once

#include <utility>

#include "lib/base/log.hpp"
#include "lib/base/token_bucket.hpp"

namespace segue::log {

/// For warnings that a peer can cause at will: 200 at once, and then 10 a second.
class RateLimited {
 public:
  /// False if the line was left out. The next one that is not says how many were.
  bool warn(std::string_view line) {
    if (!allowance_.take(TokenBucket::Clock::now())) {
      ++left_out_;
      return false;
    }
    const std::uint64_t left_out = std::exchange(left_out_, 0);
    warning("{}{}", line,
            left_out != 0 ? fmt::format(" (and {} earlier lines, left out)", left_out) : "");
    return true;
  }

 private:
  TokenBucket allowance_{10, 200};
  std::uint64_t left_out_ = 0;
};

}  // namespace segue::log
