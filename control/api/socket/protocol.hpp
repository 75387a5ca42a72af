// How the CLI asks segue-control. It sends one line of JSON to a socket in the run directory, and
// gets a line of JSON for each item and then an empty line.
#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "control/api/show/topic.hpp"
#include "lib/base/file.hpp"

namespace segue::show {

struct Request {
  const Topic* topic = nullptr;
  Filter filter;
};

std::string encode(const Request& request);
std::optional<Request> decode_request(std::string_view line);

/// The supervisor takes this line from `segue reload`, and passes it on to segue-control once the
/// new file is in the run directory. The answer has an item with an `error`, or no item.
inline constexpr std::string_view reload_request = "reload\n";

/// The answer to this one has no end.
inline constexpr std::string_view events_request = "events\n";

/// The name of a process's socket. It goes through a descriptor of the directory, because a
/// socket's path may have only 107 octets and the directory's may have more.
class SocketName {
 public:
  static Result<SocketName> in(const RunDir& run_dir, std::string_view process);
  std::string path() const;

  /// Makes the socket, for this user alone.
  Result<Descriptor> listen() const;

  /// Sends a request, and calls `take` with each line of the answer. No patience is no limit.
  Result<> ask(std::string_view request, std::chrono::seconds patience,
               const std::function<void(std::string_view)>& take) const;

 private:
  SocketName(Descriptor directory, std::string_view process)
      : directory_(std::move(directory)), process_(process) {}

  Descriptor directory_;
  std::string process_;
};

std::string encode_outcome(const Result<>& outcome);

/// The outer error is for no answer, and the inner for a refusal.
Result<Result<>> ask_to_reload(const RunDir& run_dir, std::string_view process,
                               std::chrono::seconds patience);

}  // namespace segue::show
