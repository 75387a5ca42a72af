// Redirects DPDK's messages to Segue's log, where they keep their severity and are escaped and
// rate-limited.
#pragma once

#include <string>

#include "lib/base/utility.hpp"

namespace segue::dataplane {

/// Call it before the EAL starts.
void capture_dpdk_log();

/// While this object exists, DPDK's messages on this thread are logged at debug level. Use it
/// around calls whose failure is expected and handled.
class QuietDpdk : Pinned {
 public:
  QuietDpdk();
  ~QuietDpdk();

  /// Returns the first of those messages that was an error, or an empty string.
  const std::string& first_error() const { return first_error_; }

 private:
  std::string first_error_;
  std::string* outer_;
};

}  // namespace segue::dataplane
