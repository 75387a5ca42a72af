// Dropping root privileges (node.user).
#pragma once

#include <sys/types.h>

#include <string>

#include "lib/base/result.hpp"

namespace segue {

struct User {
  /// Looks up a user. An empty name means the current user. Only root may name another user.
  static Result<User> find(const std::string& name);

  bool is_current() const;

  /// Makes this user the owner of a file.
  Result<> make_owner_of(const std::string& path) const;

  /// Switches to this user permanently. Drops all capabilities, except CAP_NET_ADMIN if asked.
  Result<> become(bool keep_net_admin) const;

  uid_t id = 0;
  gid_t group = 0;
};

}  // namespace segue
