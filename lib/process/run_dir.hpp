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

  /// Closes the directory to all but its owner; the group of `guest` may reach the files that are
  /// given to that user. The error says why it is left open.
  Result<> close_to_others(const User& guest) const;

  /// Gives the user of the control process the files of the data plane that it needs.
  Result<> share_with(const std::string& user) const;

  /// Does both of those again, for the files that are there. A unit with RuntimeDirectory= takes
  /// the directory back for root before each of its commands.
  void share_again(const User& user) const;

  /// Makes the directory if it is missing, for this user alone, and takes the lock that admits one
  /// process of that name.
  Result<Descriptor> claim(std::string_view process) const;
  bool is_running(std::string_view process) const;
};

}  // namespace segue
