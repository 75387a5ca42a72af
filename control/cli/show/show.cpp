// `segue show`, `segue events` and `segue reload`.

#include <set>

#include "control/api/show/items.hpp"
#include "control/cli/common/commands.hpp"
#include "control/cli/common/instance.hpp"
#include "control/cli/common/listing.hpp"
#include "control/cli/show/graphviz.hpp"
#include "lib/base/text.hpp"

namespace segue::cli {
namespace {

using segue::show::Json;
using segue::show::Topic;

/// Returns true if the field at the dotted `path` equals `value`. An array matches if any of its
/// elements does.
bool has_value(const Json& item, std::string_view path, std::string_view value) {
  if (item.is_array())
    return std::any_of(item.begin(), item.end(),
                       [&](const Json& each) { return has_value(each, path, value); });
  if (path.empty()) return (item.is_string() ? item.get<std::string>() : item.dump()) == value;
  const std::size_t dot = std::min(path.find('.'), path.size());
  const auto field = item.find(std::string(path.substr(0, dot)));
  return field != item.end() &&
         has_value(*field, path.substr(std::min(dot + 1, path.size())), value);
}

/// Applies the FIELD=VALUE conditions of `--where`.
class WhereFilter {
 public:
  explicit WhereFilter(const std::vector<std::string>& conditions) : conditions_(conditions) {}

  bool matches(const Json& item) {
    for (const auto& field : item.items()) fields_.insert(field.key());
    return std::ranges::all_of(conditions_, [&](std::string_view each) {
      return has_value(item, each.substr(0, each.find('=')), each.substr(each.find('=') + 1));
    });
  }

  /// Fails if a condition names a field that no item had, since the name is probably mistyped.
  Result<> check() const {
    for (const std::string& each : conditions_) {
      const std::string name = each.substr(0, each.find_first_of(".="));
      if (!fields_.empty() && !fields_.contains(name))
        return fail("segue: --where: there is no field `{}`; use one of: {}", escape(name),
                    fmt::join(fields_, ", "));
    }
    return {};
  }

 private:
  const std::vector<std::string>& conditions_;
  std::set<std::string> fields_;
};

}  // namespace

Result<> show(const RunDir& run_dir, const ShowOptions& options, Format format) {
  const Topic& topic = *options.request.topic;
  const bool in_brackets = format == Format::json && topic.shape == Topic::Shape::list;
  std::size_t items = 0;
  JsonListing listing;
  Graphviz drawing;
  WhereFilter where(options.conditions);
  segue::show::Request request = options.request;
  if (format == Format::text && options.conditions.empty() && !options.as_graphviz)
    request.encoding = segue::show::Encoding::text;
  const auto print = [&](std::string_view line) {
    if (!options.conditions.empty() && !where.matches(Json::parse(line))) return;
    if (options.as_graphviz) {
      drawing.add(Json::parse(line));
    } else if (format == Format::text && line.starts_with('{')) {
      fmt::print("{}", topic.render(Json::parse(line)));
    } else if (in_brackets) {
      listing.add(line);
    } else {
      fmt::print("{}\n", line);
    }
    ++items;
  };
  return ask(run_dir, request, print).and_then([&] { return where.check(); }).map([&] {
    if (options.as_graphviz) return drawing.finish();
    if (in_brackets) listing.finish();
    if (format == Format::text && items == 0) fmt::print("No {} to show.\n", topic.name);
  });
}

Result<> events(const RunDir& run_dir, std::optional<std::uint64_t> count) {
  bool has_begun = false;
  const auto print = [&](std::string_view line) {
    fmt::print("{}\n", line);
    std::fflush(stdout);
    // The first line is the "listening" event, which does not count.
    if (std::exchange(has_begun, true) && count && --*count == 0) std::exit(EXIT_SUCCESS);
  };
  const auto answered =
      segue::show::SocketName::in(run_dir, "control").and_then([&](const auto& name) {
        return name.ask(segue::show::events_request, {}, print);
      });
  if (has_begun) return fail("segue: segue-control has stopped");
  return no_answer(run_dir, answered ? "it has no events" : answered.error());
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
