// The supervisor's part in a reload. It alone reads the user's file. segue-control takes a copy or
// refuses it, and only a copy that was taken becomes the file that a restarted daemon reads.
#pragma once

#include <string>

#include "lib/config/config.hpp"
#include "lib/process/run_dir.hpp"

namespace segue::cli {

/// Logs what `segue check` would refuse in a file that is loaded nonetheless.
void warn_of_what_cannot_work(const config::Config& config, const std::string& file);

class Reloader {
 public:
  /// `user` is that of segue-control.
  static Result<Reloader> listen(const std::string& file, const RunDir& run_dir, const User& user);

  /// It can be read when `segue reload` is waiting.
  int listener() const { return listener_.get(); }

  /// `control` is the process id of segue-control, or 0. The outcome is logged.
  Result<> reload(pid_t control) const;

  /// Does nothing if there is none.
  void answer_a_request(pid_t control) const;

 private:
  Reloader(std::string file, RunDir run_dir, User user, Descriptor listener)
      : file_(std::move(file)),
        run_dir_(std::move(run_dir)),
        user_(user),
        listener_(std::move(listener)) {}

  Result<> hand_over(const std::string& text, pid_t control) const;

  std::string file_;
  RunDir run_dir_;
  User user_;
  Descriptor listener_;
};

}  // namespace segue::cli
