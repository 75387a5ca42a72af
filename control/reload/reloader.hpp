// The supervisor's part in a reload. Only the supervisor reads the user's file. It passes a copy to
// segue-control, which accepts or rejects it. Only an accepted copy becomes the file that a
// restarted daemon reads.
#pragma once

#include <string>

#include "lib/config/config.hpp"
#include "lib/process/run_dir.hpp"

namespace segue::cli {

/// Logs a warning for each setting that `segue check` rejects, but that does not stop the file from
/// loading.
void warn_about_unusable_settings(const config::Config& config, const std::string& file);

class Reloader {
 public:
  /// `user` is the user that segue-control runs as.
  static Result<Reloader> listen(const std::string& file, const RunDir& run_dir, const User& user);

  /// The listening socket. It is readable when a `segue reload` command is waiting.
  int listener() const { return listener_.get(); }

  /// Reloads the file and logs the outcome. `control` is the process id of segue-control, or 0 if
  /// it is not running.
  Result<> reload(pid_t control) const;

  /// Serves one waiting `segue reload` command. Does nothing if none is waiting.
  void answer_a_request(pid_t control) const;

 private:
  Reloader(std::string file, RunDir run_dir, User user, Descriptor listener)
      : file_(std::move(file)),
        run_dir_(std::move(run_dir)),
        user_(user),
        listener_(std::move(listener)) {}

  Result<> pass_to_control(const std::string& text, pid_t control) const;

  std::string file_;
  RunDir run_dir_;
  User user_;
  Descriptor listener_;
};

}  // namespace segue::cli
