// `segue doctor`: runs the preflight checks and prints the results.

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "control/cli/common/commands.hpp"
#include "control/cli/common/instance.hpp"
#include "control/cli/common/listing.hpp"
#include "control/cli/doctor/preflight.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

/// Returns the memory that the packet buffers need, in bytes. The size depends on DPDK, so this
/// runs `segue-dataplane --memory` to compute it.
Result<std::size_t> memory_for(std::string file, const std::filesystem::path& folder) {
  std::string program = folder / "segue-dataplane";
  std::string option = "--memory";
  std::array<int, 2> ends{-1, -1};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return fail("cannot make a pipe: {}", error_text());
  const Descriptor answer(ends[0]);
  pid_t child = 0;
  {
    const Descriptor output(ends[1]);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output.get(), STDOUT_FILENO);
    const std::array<char*, 4> arguments{program.data(), option.data(), file.data(), nullptr};
    const int status =
        posix_spawn(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (status != 0)
      return fail("cannot run {}: {}; install it beside segue", program, error_text(status));
  }
  waitpid(child, nullptr, 0);
  std::string digits(32, 0);
  digits.resize(std::max<ssize_t>(read(answer.get(), digits.data(), digits.size()), 0));
  if (const auto memory = parse_number<std::size_t>(digits)) return *memory;
  return fail("{} cannot read the file; see that it starts, and is of this release", program);
}

}  // namespace

Result<> doctor(const std::string& file, const std::string& root, Format format) {
  const auto config = config::load(file, config::Role::headend);
  if (!config) return tl::unexpected(config.error());
  const auto memory =
      program_directory().and_then([&](const auto& folder) { return memory_for(file, folder); });
  if (!memory) return fail("segue: {}", memory.error());

  constexpr std::array levels{"ok", "warning", "failure"};
  const auto found =
      check_machine(*config, root, *memory, config->node.run_dir.is_running("dataplane"));
  JsonListing listing;
  for (const auto& [subject, level, finding, remedy] : found) {
    if (format == Format::json) {
      listing.add(show::Json{
          {"subject", subject},
          {"level", levels[raw(level)]},
          {"finding", finding},
          {"remedy",
           remedy}}.dump());
    } else {
      fmt::print("{:<9}{}: {}\n{}", levels[raw(level)], subject, finding,
                 remedy.empty() ? "" : fmt::format("{:9}To fix it, {}.\n", "", remedy));
    }
  }
  if (format == Format::json) listing.finish();
  std::fflush(stdout);
  const auto failures = std::ranges::count(found, Diagnosis::Level::failure, &Diagnosis::level);
  if (failures != 0) return fail("segue: {} of the checks failed", failures);
  return {};
}

}  // namespace segue::cli
