// The protocol between the CLI and segue-control, over a Unix socket in the run directory. The CLI
// sends a request as one line of JSON. The response is one line of JSON for each item, followed by
// an empty line.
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
  /// Only a topic that has `list` can answer in text, and an older daemon answers in JSON
  /// regardless. No line of text starts with a brace.
  Encoding encoding = Encoding::json;
};

std::string encode(const Request& request);

/// Returns nullopt if the line is malformed or names an unknown topic.
std::optional<Request> decode_request(std::string_view line);

/// `segue reload` sends this line to the supervisor, which forwards it to segue-control once the
/// new file is in the run directory. The response is empty on success, and otherwise has one item
/// with an `error` field.
inline constexpr std::string_view reload_request = "reload\n";

/// Subscribes to events. The response never ends.
inline constexpr std::string_view events_request = "events\n";

/// The address of a process's socket. The path goes through a file descriptor of the run directory,
/// because a socket path is limited to 107 octets and the directory's path may be longer.
class SocketName {
 public:
  static Result<SocketName> in(const RunDir& run_dir, std::string_view process);
  std::string path() const;

  /// Creates the listening socket, with mode 0600 so that only its owner can connect.
  Result<Descriptor> listen() const;

  /// Sends a request and calls `on_line` with each line of the response. The timeout applies to
  /// each send and receive; zero means no timeout.
  Result<> ask(std::string_view request, std::chrono::seconds timeout,
               const std::function<void(std::string_view)>& on_line) const;

 private:
  SocketName(Descriptor directory, std::string_view process)
      : directory_(std::move(directory)), process_(process) {}

  Descriptor directory_;
  std::string process_;
};

/// Encodes the response to a reload request.
std::string encode_outcome(const Result<>& outcome);

/// Asks `process` to reload. The outer Result fails if the process does not respond, and the inner
/// Result fails if it refuses the configuration.
Result<Result<>> ask_to_reload(const RunDir& run_dir, std::string_view process,
                               std::chrono::seconds timeout);

}  // namespace segue::show
