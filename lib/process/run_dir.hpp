#pragma once

#include <string>
#include <string_view>

#include "lib/base/file.hpp"

namespace segue {

/// The files through which the processes of one instance find each other.
struct RunDir {
  std::string path = "/run/segue";

  std::string ring() const { return path + "/ring"; }
  std::string stats() const { return path + "/stats"; }
  std::string configuration() const { return path + "/running.toml"; }

  /// Makes the directory if it is missing, for this user alone, and takes the lock that admits one
  /// process of that name.
  Result<Descriptor> claim(std::string_view process) const;
  bool is_running(std::string_view process) const;
};

}  // namespace segue
