// Helpers with which commands query a running headend and find the other Segue programs.
#pragma once

#include <filesystem>

#include "control/api/socket/protocol.hpp"

namespace segue::cli {

/// Returns the error for an instance that does not respond, with advice on what to do.
tl::unexpected<std::string> no_answer(const RunDir& run_dir, std::string_view cause);

/// Sends a request to segue-control, and calls `on_line` with each line of the response.
Result<> ask(const RunDir& run_dir, const show::Request& request,
             const std::function<void(std::string_view)>& on_line);

/// Sends a request to segue-control, and returns all the items of the response.
Result<std::vector<show::Json>> ask_for_all(const RunDir& run_dir, const show::Request& request);

/// Returns the directory of this executable, where the daemons are installed too.
Result<std::filesystem::path> program_directory();

}  // namespace segue::cli
