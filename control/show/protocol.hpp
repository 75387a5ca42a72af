// How the CLI asks segue-control. It sends one line of JSON to a socket in the run directory, and
// gets a line of JSON for each item and then an empty line.
#pragma once

#include <string>

#include "control/show/topic.hpp"
#include "lib/base/file.hpp"

namespace segue::show {

struct Request {
  const Topic* topic = nullptr;
  Filter filter;
};

std::string encode(const Request& request);
std::optional<Request> decode_request(std::string_view line);

/// The socket's name. It goes through a descriptor of the directory, because a socket's path may
/// have only 107 octets and the directory's may have more.
class SocketName {
 public:
  static Result<SocketName> in(const RunDir& run_dir);
  std::string path() const;

 private:
  explicit SocketName(Descriptor directory) : directory_(std::move(directory)) {}

  Descriptor directory_;
};

}  // namespace segue::show
