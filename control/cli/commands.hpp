// The subcommands of `segue`. main() prints an error as it is, and exits with status 1.
#pragma once

#include <string>

#include "control/show/protocol.hpp"

namespace segue::cli {

/// Runs a headend in the foreground until SIGTERM or SIGINT.
Result<> run(const std::string& file);

/// Advertises a file's policies and routes until SIGTERM or SIGINT. SIGHUP reads it again.
Result<> announce(const std::string& file);

enum class Format : std::uint8_t { text, json };

Result<> show(const RunDir& run_dir, const show::Request& request, Format format);

}  // namespace segue::cli
