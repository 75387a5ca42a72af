// Reads the static [topology], and the objective and constraints of dynamic paths.

#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

using namespace srdb;

constexpr unsigned max_exclusions = 1024;
constexpr auto link_metric = parse::number<std::uint32_t>(1, 0xffffff);
constexpr auto affinity_bit = parse::number<std::uint8_t>(0, Affinity::bits - 1);

using NodeNames = std::set<std::string, std::less<>>;

NodeId id_in_file(const std::string& name) { return {"file", name}; }

void read_network_node(Section& section, NodeNames& names, std::vector<TopologyRecord>& records) {
  NodeRecord node;
  if (section.required("name", node.name, parse::name) && !names.insert(node.name).second)
    section.add_error("name", "another node has this name; give each its own");
  node.id = id_in_file(node.name);
  section.list("router-ids", node.router_ids, parse::unicast_address);
  section.optional("overloaded", node.is_overloaded, parse::boolean);
  records.emplace_back(node);

  if (Sid sid; section.optional("sid", sid, parse::sid))
    records.emplace_back(SidRecord{node.id, {sid, {info(Behavior::end).code}}});
  if (Prefix locator; section.optional("locator", locator, parse::prefix))
    records.emplace_back(PrefixRecord{node.id, locator, 0});
}

/// One link in the file produces a record for each direction.
void read_network_link(Section& section, const NodeNames& names, Config& config) {
  const auto known_node = [&](const Value& value) -> Result<NodeId> {
    const auto* name = value.as<std::string>();
    if (name == nullptr || !names.contains(*name)) return fail("the name of a [[topology.node]]");
    return id_in_file(*name);
  };
  const auto both_ends = [&]<typename T>(std::string_view key, Result<T> (*parse)(const Value&)) {
    std::vector<T> pair;
    section.list(key, pair, parse);
    if (section.has(key) && section.is_valid() && pair.size() != 2)
      section.add_error(key, "list two: that of `from`, and that of `to`");
    return pair.size() == 2 ? pair : std::vector<T>{};
  };

  LinkRecord link{.igp_metric = 10};
  section.required("from", link.from, known_node);
  section.required("to", link.to, known_node);
  if (section.is_valid() && link.from == link.to)
    section.add_error("to", "a link joins two nodes; name another");
  section.optional("igp-metric", link.igp_metric, link_metric);
  section.optional("te-metric", link.traits.te_metric, parse::u32);
  section.optional("delay", link.traits.delay, parse::number<std::uint32_t>(0, 0xffffff));
  link.traits.affinity = read_affinity(section, "affinities", config);
  section.list("srlgs", link.traits.srlgs, parse::u32);
  const auto addresses = both_ends("addresses", parse::unicast_address);
  const auto ids =
      both_ends("interface-ids", +[](const Value& value) { return parse::u32(value); });
  const auto sids = both_ends("sids", parse::sid);

  for (const std::size_t near : {0, 1}) {
    if (!addresses.empty()) {
      link.local_addresses = {addresses[near]};
      link.remote_addresses = {addresses[1 - near]};
    }
    if (!ids.empty()) std::tie(link.local_id, link.remote_id) = std::pair(ids[near], ids[1 - near]);
    if (!sids.empty()) link.sids = {{sids[near], {info(Behavior::end_x).code}}};
    config.topology.records.emplace_back(link);
    std::swap(link.from, link.to);
  }
}

}  // namespace

void read_topology(Section& file, Config& config) {
  file.table("topology", [&](Section& section) {
    section.table("affinities", [&](Section& bits) {
      for (const std::string_view name : bits.keys())
        bits.optional(name, config.topology.affinities[std::string(name)], affinity_bit);
    });
    NodeNames names;
    section.tables("node",
                   [&](Section& node) { read_network_node(node, names, config.topology.records); });
    section.tables("link", [&](Section& link) { read_network_link(link, names, config); });
  });
}

Affinity read_affinity(Section& section, std::string_view key, const Config& config) {
  std::vector<std::uint8_t> bits;
  section.list(key, bits, [&](const Value& value) -> Result<std::uint8_t> {
    const auto& names = config.topology.affinities;
    const auto* name = value.as<std::string>();
    if (name != nullptr && names.contains(*name)) return names.at(*name);
    return affinity_bit(value).map_error([](const std::string& expected) {
      return expected + ", or a name from [topology.affinities]";
    });
  });
  Affinity affinity;
  for (const std::uint8_t bit : bits) affinity.set(bit);
  return affinity;
}

Intent read_intent(Section& section, const Config& config) {
  Intent intent;
  section.optional(
      "metric", intent.metric,
      parse::one_of<std::uint8_t>(std::span(Metric::names).first(Intent::metric_types)));
  intent.exclude_any = read_affinity(section, "exclude-any", config);
  intent.include_any = read_affinity(section, "include-any", config);
  intent.include_all = read_affinity(section, "include-all", config);
  if (!(intent.exclude_any & intent.include_all).is_empty())
    section.add_error("include-all", "exclude-any bars every link that has these; remove one");
  section.list("exclude-srlgs", intent.excluded_srlgs, parse::u32);
  section.limit("exclude-srlgs", intent.excluded_srlgs.size(), max_exclusions);
  std::ranges::sort(intent.excluded_srlgs);
  section.list("exclude-nodes", intent.excluded_nodes, parse::name);
  section.limit("exclude-nodes", intent.excluded_nodes.size(), max_exclusions);
  section.optional("max-metric", intent.max_metric, parse::u32);
  section.optional("max-sids", intent.max_sids, parse::number<std::uint8_t>(1, max_segments));
  return intent;
}

}  // namespace segue::config
