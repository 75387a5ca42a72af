// How the commands reach a running headend, and the programs beside this one.
#pragma once

#include <filesystem>

#include "control/api/socket/protocol.hpp"

namespace segue::cli {

tl::unexpected<std::string> no_answer(const RunDir& run_dir, std::string_view cause);

/// Calls `take` with each line of segue-control's answer.
Result<> ask(const RunDir& run_dir, const show::Request& request,
             const std::function<void(std::string_view)>& take);

Result<std::vector<show::Json>> ask_for_all(const RunDir& run_dir, const show::Request& request);

/// The folder that this program is in.
Result<std::filesystem::path> own_folder();

}  // namespace segue::cli
