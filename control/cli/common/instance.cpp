#include "control/cli/common/instance.hpp"

#include <nlohmann/json.hpp>

#include "lib/base/format.hpp"

namespace segue::cli {

tl::unexpected<std::string> no_answer(const RunDir& run_dir, std::string_view cause) {
  return fail(
      "segue: no instance answers in {}: {}; start one with `segue run`, or give its node.run-dir "
      "with --run-dir",
      run_dir.path, cause);
}

Result<> ask(const RunDir& run_dir, const show::Request& request,
             const std::function<void(std::string_view)>& on_line) {
  const auto answered =
      show::SocketName::in(run_dir, "control").and_then([&](const show::SocketName& name) {
        return name.ask(encode(request), std::chrono::seconds(10), on_line);
      });
  if (!answered) return no_answer(run_dir, answered.error());
  return {};
}

Result<std::vector<show::Json>> ask_for_all(const RunDir& run_dir, const show::Request& request) {
  std::vector<show::Json> items;
  return ask(run_dir, request,
             [&](std::string_view line) { items.push_back(show::Json::parse(line)); })
      .map([&] { return std::move(items); });
}

Result<std::filesystem::path> program_directory() {
  std::error_code error;
  const auto program = std::filesystem::read_symlink("/proc/self/exe", error);
  if (error) return fail("cannot find this program in /proc: {}", error.message());
  return program.parent_path();
}

}  // namespace segue::cli
