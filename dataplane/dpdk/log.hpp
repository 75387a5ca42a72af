// DPDK's messages, as lines of Segue's own log: with their priority, escaped and rate-limited.
#pragma once

#include <string>

#include "lib/base/utility.hpp"

namespace segue::dataplane {

/// Call it before the EAL starts.
void capture_dpdk_log();

/// While it exists, what DPDK says on this thread is logged only as debug. It is for calls whose
/// failure is expected, and handled.
class QuietDpdk : Pinned {
 public:
  QuietDpdk();
  ~QuietDpdk();

  /// The first error among those messages; or empty.
  const std::string& first_error() const { return first_error_; }

 private:
  std::string first_error_;
  std::string* outer_;
};

}  // namespace segue::dataplane
