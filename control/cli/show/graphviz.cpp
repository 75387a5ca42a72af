#include "control/cli/show/graphviz.hpp"

#include "control/api/show/items.hpp"

namespace segue::cli {
namespace {

using show::fill;
using show::fill_if;

constexpr std::array palette{"crimson", "royalblue", "forestgreen", "darkorange",
                             "purple",  "teal",      "saddlebrown", "deeppink"};

std::string in_quotes(std::string_view text) {
  std::string quoted = "\"";
  for (const char each : text) {
    if (each == '"' || each == '\\') quoted += '\\';
    quoted += each == '&' ? std::string("&amp;") : std::string(1, each);
  }
  return quoted + '"';
}

}  // namespace

void Graphviz::begin() {
  if (!std::exchange(has_begun_, true))
    fmt::print(
        "digraph topology {{\n  rankdir=LR;\n  node [shape=box, style=rounded];\n  edge "
        "[color=gray, fontsize=10];\n");
}

void Graphviz::add(const show::Json& item) {
  begin();
  if (item.at("type") == "link") return add_link(item);
  const auto if_set = [&](const char* flag, const char* text) {
    return item.at(flag).get<bool>() ? text : "";
  };
  fmt::print("  {} [label={}{}{}{}];\n", in_quotes(fill("{} {}", item, "domain", "id")),
             in_quotes(show::text(item.at("name"))), if_set("headend", ", penwidth=3"),
             if_set("pseudonode", ", shape=ellipse"), if_set("overloaded", ", style=dashed"));
}

void Graphviz::add_link(const show::Json& link) {
  std::vector<std::string_view> strokes;
  for (const std::uint32_t color : link.at("colors"))
    strokes.emplace_back(
        palette[palette_indexes_.try_emplace(color, palette_indexes_.size()).first->second %
                palette.size()]);
  const std::string label = show::text(link.at("igp_metric")) + fill_if(", {} us", link, "delay") +
                            fill_if(", color {}", link, "colors");
  fmt::print(
      "  {} -> {} [label={}{}{}];\n", in_quotes(fill("{} {}", link, "domain", "from")),
      in_quotes(fill("{} {}", link, "to_domain", "to")), in_quotes(label),
      link.at("usable").get<bool>() ? "" : ", style=dotted",
      strokes.empty() ? "" : fmt::format(", color=\"{}\", penwidth=3", fmt::join(strokes, ":")));
}

void Graphviz::finish() {
  begin();
  fmt::print("}}\n");
}

}  // namespace segue::cli
