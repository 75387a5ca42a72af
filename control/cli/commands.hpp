// The subcommands of `segue`. main() prints an error as it is, and exits with status 1.
#pragma once

#include <string>
#include <vector>

#include "control/show/protocol.hpp"

namespace segue::cli {

/// Runs a headend in the foreground until SIGTERM or SIGINT.
Result<> run(const std::string& file);

/// Has a running headend read its file again, as SIGHUP does.
Result<> reload(const RunDir& run_dir);

/// Advertises a file's policies and routes until SIGTERM or SIGINT. SIGHUP reads it again.
Result<> announce(const std::string& file);

enum class Format : std::uint8_t { text, json };

struct CollectOptions {
  bool once = false;  ///< Print all the paths when every peer has sent its own, and end.
  unsigned timeout_seconds = 60;
};

/// Prints the candidate paths that a file's peers report in BGP-LS.
Result<> collect(const std::string& file, const CollectOptions& options, Format format);

/// What the input of decode() may be, other than whole messages.
std::vector<std::string> fragment_names();

struct DecodeOptions {
  std::vector<std::string> input;  ///< Hex digits, or one file. With none, standard input is read.
  std::string config_file;
  std::string fragment;
};

Result<> decode(const DecodeOptions& options, Format format);

Result<> show(const RunDir& run_dir, const show::Request& request, Format format);

}  // namespace segue::cli
