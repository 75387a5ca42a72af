#include <cmath>
#include <numeric>

#include "control/api/show/items.hpp"
#include "control/fib/latency.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Json packet_counts(const stats::WorkerTotals& totals) {
  const auto sum = [](const auto& counts) { return std::reduce(counts.begin(), counts.end()); };
  return {{"received", sum(totals.received)},
          {"sent", sum(totals.sent)},
          {"dropped", sum(totals.drops)}};
}

Json describe_latency(const control::InstallLatency& latency) {
  Json item{{"count", 0}, {"sum_seconds", latency.sum()}};
  std::uint64_t count = 0;
  for (std::size_t i = 0; i < control::InstallLatency::bounds.size(); ++i)
    item["buckets"].push_back({{"up_to_seconds", control::InstallLatency::bounds[i]},
                               {"count", count += latency.counts()[i]}});
  item["count"] = count + latency.counts().back();
  return item;
}

Json describe(const Source& source) {
  const auto* link = source.headend.dataplane();
  const auto totals = link != nullptr ? link->stats().totals() : stats::WorkerTotals{};
  Json item{{"dataplane", "down"},
            {"instruction_set", nullptr},
            {"pending_changes", source.headend.pending_changes()},
            {"best_path_runs", source.headend.routes().selections()},
            {"ring_depth", link != nullptr ? link->ring_depth() : 0},
            {"install_latency", describe_latency(source.latency)},
            {"prefixes", source.headend.routes().size()},
            {"policies", source.headend.policies().all().size()},
            {"valid_policies", source.headend.policies().valid_policies()},
            {"on_demand_policies", source.headend.on_demand().made()},
            {"on_demand_refused", source.headend.on_demand().refused()}};
  item.update(packet_counts(totals));
  for (unsigned i = 0; i < drop_reasons; ++i) item["drops"][drop_reason_names[i]] = totals.drops[i];
  for (std::size_t i = 0; i < totals.events.size(); ++i) {
    item["events"][stats::event_names[i]] = totals.events[i];
  }
  item["workers"] = Json::array();
  if (link == nullptr) return item;

  const stats::Header& header = link->stats().header();
  if (source.config.node.run_dir.is_running("dataplane") && !link->is_orphaned()) {
    item["dataplane"] = link->stats().is_forwarding() ? "forwarding" : "starting";
  }
  item["instruction_set"] = escape(stats::text_of(header.instruction_set));
  for (unsigned i = 0; i < link->stats().workers(); ++i) {
    Json worker{{"cpu", header.worker_cpus[i]},
                {"busy", std::round(1000.0 * header.worker_busy[i]) / 1000}};
    worker.update(packet_counts(*link->stats().worker(i).totals));
    item["workers"].push_back(std::move(worker));
  }
  return item;
}

Cursor open_counters(const Source& source, const Filter& /*filter*/) {
  return index_cursor(1, [source](std::size_t) { return describe(source); });
}

std::string render_counters(const Json& counters) {
  const auto counts = [](const Json& item) {
    return fill("{} received, {} sent, {} dropped\n", item, "received", "sent", "dropped");
  };
  std::string out =
      fill("Data plane: {}", counters, "dataplane") +
      fill_if(", instruction set {}", counters, "instruction_set") +
      fmt::format(", {}\n", counted_field(counters, "pending_changes", "pending change")) +
      fill("Prefixes: {}\nPolicies: {}, {} valid, {} on demand, {} more refused\nPackets: ",
           counters, "prefixes", "policies", "valid_policies", "on_demand_policies",
           "on_demand_refused") +
      counts(counters);
  for (const Json& worker : counters.at("workers")) {
    out += fill("  worker on CPU {}: ", worker, "cpu") +
           fmt::format("{:.1f}% busy, ", 100 * worker.at("busy").get<double>()) + counts(worker);
  }
  for (const auto& [heading, field] : {std::pair("Drops", "drops"), {"Events", "events"}}) {
    out += fmt::format("{}:\n", heading);
    for (const auto& row : counters.at(field).items()) {
      out += fmt::format("  {:<22}{:>12}\n", row.key(), text(row.value()));
    }
  }
  return out;
}

}  // namespace

const Topic counters_topic{"counters", "Packets received, sent and dropped, by reason",
                           Topic::Shape::single, open_counters, render_counters};

}  // namespace segue::show
