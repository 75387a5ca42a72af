#include <nlohmann/json.hpp>

#include "control/cli/commands.hpp"
#include "control/cli/listing.hpp"
#include "lib/base/format.hpp"

namespace segue::cli {
namespace {

using segue::show::Json;
using segue::show::Topic;

using namespace std::chrono_literals;

auto no_answer(const RunDir& run_dir, std::string_view cause) {
  return fail(
      "segue: no instance answers in {}: {}; start one with `segue run`, or give its "
      "node.run-dir with --run-dir",
      run_dir.path, cause);
}

}  // namespace

Result<> show(const RunDir& run_dir, const show::Request& request, Format format) {
  const Topic& topic = *request.topic;
  const bool in_brackets = format == Format::json && topic.shape == Topic::Shape::list;
  std::size_t items = 0;
  JsonListing listing;
  const auto print = [&](std::string_view line) {
    if (format == Format::text) {
      fmt::print("{}", topic.render(Json::parse(line)));
    } else if (in_brackets) {
      listing.add(line);
    } else {
      fmt::print("{}\n", line);
    }
    ++items;
  };
  const auto answered =
      segue::show::SocketName::in(run_dir, "control").and_then([&](const auto& name) {
        return name.ask(encode(request), 10s, print);
      });
  if (!answered) return no_answer(run_dir, answered.error());
  if (in_brackets) listing.finish();
  if (format == Format::text && items == 0) fmt::print("No {} to show.\n", topic.name);
  return {};
}

Result<> reload(const RunDir& run_dir) {
  const auto answer = segue::show::ask_to_reload(run_dir, "segue", {});
  if (!answer) return no_answer(run_dir, answer.error());
  if (!*answer)
    return fail("{}\nsegue: the running configuration stays as it was", answer->error());
  fmt::print("The configuration is reloaded.\n");
  return {};
}

}  // namespace segue::cli
