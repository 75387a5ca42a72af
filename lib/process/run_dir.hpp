// The run directory of an instance (node.run-dir).
#pragma once

#include <string>
#include <string_view>

#include "lib/base/file.hpp"
#include "lib/process/user.hpp"

namespace segue {

/// The files through which the processes of one instance find each other.
struct RunDir {
  std::string path = "/run/segue";

  std::string ring() const { return path + "/ring"; }
  std::string stats() const { return path + "/stats"; }
  std::string trace_channel() const { return path + "/trace"; }
  std::string configuration() const { return path + "/running.toml"; }
  std::string lock(std::string_view process) const {
    return path + "/" + std::string(process) + ".lock";
  }
  std::string next_configuration() const { return path + "/next.toml"; }
  std::string binding_sids() const { return path + "/binding-sids"; }

  /// Closes the directory to everyone but its owner, except that the group of `control_user` may
  /// reach the files that belong to that user. The error says why the directory was left open.
  Result<> close_to_others(const User& control_user) const;

  /// Makes the control process's user the owner of the data plane files that it needs.
  Result<> share_with(const std::string& user) const;

  /// Repeats close_to_others() and share_with() for the files that exist, ignoring errors. A
  /// systemd unit with RuntimeDirectory= returns the directory to root before each of its commands.
  void share_again(const User& user) const;

  /// Creates the directory, private to this user, if it is missing. Then takes a lock that allows
  /// only one process of the given name to run.
  Result<Descriptor> claim(std::string_view process) const;
  bool is_running(std::string_view process) const;
};

}  // namespace segue
