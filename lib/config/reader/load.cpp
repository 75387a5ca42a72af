#include "lib/config/reader/load.hpp"

#include <algorithm>

#include "lib/base/file.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/load_dataplane.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

constexpr std::size_t largest_file = std::size_t{128} << 20;
constexpr std::size_t max_problems_shown = 1000;

void read_node(Section& node, Config& config, Role role) {
  node.optional("router-id", config.node.router_id, parse::router_id);
  node.optional("asn", config.node.asn, parse::asn);
  for (const std::string_view key : {"router-id", "asn"}) {
    if (!config.bgp.peers.empty() && !node.has(key)) {
      node.add_error(key, "this key is missing; add it, since BGP needs it");
    }
  }
  if (role == Role::announcer) return;

  static constexpr std::array<std::string_view, 2> igp_paths{"native", "encapsulate"};
  node.required("source-address", config.node.source_address, parse::routable_ipv6);
  node.optional("run-dir", config.node.run_dir.path, parse::text);
  node.optional("user", config.node.user, parse::name);
  node.optional("igp-path", config.node.igp_path, parse::one_of<IgpPath>(igp_paths));
  if (!node.optional("resolve-via-default", config.node.resolves_via_default, parse::boolean) &&
      !config.bgp.peers.empty()) {
    config.notices.push_back(node.suggestion(
        "resolve-via-default",
        "a default route would make a dead PE look reachable; set this to false, unless SIDs and "
        "next hops are reached by one"));
  }
}

void read_metrics_server(Section& file, Metrics& metrics) {
  if (file.has("metrics")) metrics.listen = SocketAddress::parse("127.0.0.1:9639");
  file.table("metrics", [&](Section& section) {
    section.optional("listen", metrics.listen, parse::socket_address);
    section.optional("max-series", metrics.max_series, parse::number<std::uint32_t>(0, 1'000'000));
  });
}

Config read(const Value& document, Role role, PatternCheck pattern_check, Problems& problems) {
  Config config;
  Section file(document, "", problems);
  if (role == Role::headend) {
    read_dataplane(file, config);
    read_vrfs(file, config);
    read_interfaces(file, config);
  }
  read_bgp(file, config, role);
  file.table("node", [&](Section& node) { read_node(node, config, role); });
  if (role == Role::headend) {
    read_neighbors(file, config);
    read_topology(file, config);
    read_on_demand(file, config);
    read_metrics_server(file, config.metrics);
  }
  read_routes(file, config, role);
  read_policies(file, config, role);
  if (role == Role::headend) {
    read_classifier(file, config, pattern_check);
    read_sr_policy(file, config);
    read_protection(file, config);
    read_srv6(file, config);
    choose_vpn_sids(file, config);
  }
  std::ranges::stable_sort(config.notices, {}, &Notice::line);
  return config;
}

std::string report(Problems problems, const std::string& file) {
  std::ranges::stable_sort(problems, {}, &Problem::line);
  std::vector<std::string> lines;
  for (const Problem& problem : problems) {
    const bool last = lines.size() == max_problems_shown;
    const std::size_t left = problems.size() - lines.size();
    lines.push_back(
        fmt::format("{}:{}: {}", file, problem.line,
                    last ? fmt::format("and {} more from here on", left) : problem.message));
    if (last) break;
  }
  return fmt::to_string(fmt::join(lines, "\n"));
}

}  // namespace

Result<Config> from_text(std::string_view text, const std::string& file, Role role,
                         PatternCheck pattern_check) {
  const auto document = parse_document(text);
  if (!document) return tl::unexpected(report(document.error(), file));
  Problems problems;
  Config config = read(*document, role, pattern_check, problems);
  if (!problems.empty()) return tl::unexpected(report(std::move(problems), file));
  return config;
}

std::string describe_notices(const Config& config, const std::string& file, Notice::Kind kind) {
  Problems wanted;
  for (const Notice& each : config.notices) {
    if (each.kind == kind) wanted.push_back({each.line, each.message});
  }
  return report(std::move(wanted), file);
}

Result<std::string> read_text(const std::string& file) {
  return read_file(file, largest_file).map_error([&](std::string cause) {
    return report({{1, std::move(cause)}}, file);
  });
}

Result<Config> load(const std::string& file, Role role, PatternCheck pattern_check) {
  return read_text(file).and_then(
      [&](const std::string& text) { return from_text(text, file, role, pattern_check); });
}

Result<DataplaneConfig> load_dataplane(const std::string& file, PatternCheck pattern_check) {
  return load(file, Role::headend, pattern_check).map(dataplane_part);
}

}  // namespace segue::config
