#pragma once

#include <utility>

#include "lib/base/format.hpp"
#include "lib/base/log.hpp"
#include "lib/base/token_bucket.hpp"

namespace segue::log {

/// Limits warnings that a peer can trigger to 10 a second, with a burst of 200.
class RateLimited {
 public:
  /// Returns false if the line was suppressed. The next line that is logged gives the number of
  /// suppressed lines.
  bool warn(std::string_view line) {
    if (!bucket_.take(TokenBucket::Clock::now())) {
      ++suppressed_;
      return false;
    }
    const std::uint64_t suppressed = std::exchange(suppressed_, 0);
    warning("{}{}", line,
            suppressed != 0
                ? fmt::format(" (and {}, left out)", counted(suppressed, "earlier line"))
                : "");
    return true;
  }

 private:
  TokenBucket bucket_{10, 200};
  std::uint64_t suppressed_ = 0;
};

}  // namespace segue::log
