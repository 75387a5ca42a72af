// Running as someone other than root.
#pragma once

#include <sys/types.h>

#include <string>

#include "lib/base/result.hpp"

namespace segue {

struct User {
  /// With no name, the one that this process runs as. Only root can name another.
  static Result<User> find(const std::string& name);

  bool is_current() const;

  /// Makes a file theirs.
  Result<> give(const std::string& path) const;

  /// For good, and with no capability but, if asked, that of configuring the network.
  Result<> become(bool keep_net_admin) const;

  uid_t id = 0;
  gid_t group = 0;
};

}  // namespace segue
