#include "control/api/metrics/scrape.hpp"

#include "control/api/show/items.hpp"

namespace segue::metrics {
namespace {

using prometheus::MetricType;
using show::Json;
using show::text;

/// The name and help text of each metric. Users depend on the names, so never change one. Each name
/// gets the prefix "segue_". A name that ends in "_total" is a counter, one that ends in "_seconds"
/// is a histogram, and the rest are gauges.
constexpr auto metric_help = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"dataplane_forwarding", "Whether the data plane forwards."},
    {"pending_changes", "Changes that the data plane has yet to confirm."},
    {"ring_depth_messages", "Messages on the ring, of 16384."},
    {"install_latency_seconds", "From a change until the data plane has confirmed all changes."},
    {"prefixes", "Prefixes in all VRFs."},
    {"policies", "Policies, by whether they are valid."},
    {"on_demand_policies", "Policies that templates have made, or that the limit has refused."},
    {"policies_omitted", "Policies that have no series of their own, for metrics.max-series."},
    {"drops_total", "Packets dropped."},
    {"events_total", "What the workers do besides forwarding."},
    {"lcore_busy_ratio", "The share of the last second that a worker spent on packets."},
    {"lcore_received_packets_total", "Packets that a worker has received."},
    {"port_up", "Whether the link is up."},
    {"port_rx_packets_total", "Packets received."},
    {"port_rx_bytes_total", "Bytes received."},
    {"port_rx_missed_total", "Packets that the device dropped because its queue was full."},
    {"port_rx_errors_total", "Faulty packets received."},
    {"port_rx_no_buffer_total", "Times that the device had no buffer."},
    {"port_tx_packets_total", "Packets sent."},
    {"port_tx_bytes_total", "Bytes sent."},
    {"port_tx_errors_total", "Packets that the device failed to send."},
    {"port_tx_full_total", "Packets dropped because the device's queue was full."},
    {"port_resets_total", "Times that the device was closed and opened again."},
    {"port_warnings", "Conditions that lose some of the port's packets."},
    {"interface_up", "Whether the port or VLAN is up, and Linux can use its TAP."},
    {"interface_warnings", "Conditions that lose some of the TAP's frames."},
    {"interface_tap_repairs_total", "Times that the TAP was made again or had a setting put back."},
    {"peer_up", "Whether the BGP session is established."},
    {"peer_sessions_total", "BGP sessions established."},
    {"peer_updates_total", "UPDATEs received."},
    {"peer_malformed_updates_total", "UPDATEs received that were wrong in some part."},
    {"peer_deviations_total", "UPDATEs that were accepted although they depart from an RFC."},
    {"peer_ignored_sids_total", "Routes of this session whose service SID was not trusted."},
    {"peer_routes", "Routes held from the peer."},
    {"policy_valid", "Whether the policy has a valid path."},
    {"policy_installed", "Whether the data plane has confirmed the policy."},
    {"policy_packets_total", "Packets that the policy has carried."},
    {"policy_bytes_total", "Bytes of inner packets that the policy has carried."},
    {"class_packets_total", "Packets of a class of a per-flow policy."},
    {"class_bytes_total", "Bytes of a class of a per-flow policy."},
    {"list_valid", "Whether a segment list of the active path is valid."},
    {"list_packets_total", "Packets that a segment list of the active path has carried."},
    {"list_bytes_total", "Bytes that a segment list of the active path has carried."},
});

}  // namespace

Scrape::Scrape(const show::Source& source)
    : source_(source), series_left_(source.config.metrics.max_series) {}

bool Scrape::advance() {
  constexpr auto scraped_topics =
      std::to_array<std::pair<const show::Topic*, void (Scrape::*)(const Json&)>>(
          {{&show::counters_topic, &Scrape::add_counters},
           {&show::port_topic, &Scrape::add_port},
           {&show::interface_topic, &Scrape::add_interface},
           {&show::peer_topic, &Scrape::add_peer},
           {&show::policy_topic, &Scrape::add_policy}});
  constexpr unsigned items_per_slice = 32;
  for (unsigned i = 0;
       i < items_per_slice && topic_index_ < scraped_topics.size() && !is_at_series_limit_; ++i) {
    const auto& [topic, add_item] = scraped_topics[topic_index_];
    if (!cursor_) cursor_ = topic->open(source_, {});
    if (Json item; !cursor_(item)) {
      cursor_ = nullptr;
      ++topic_index_;
    } else if (!item.is_null()) {
      (this->*add_item)(item);
    }
  }
  return topic_index_ < scraped_topics.size() && !is_at_series_limit_;
}

std::vector<prometheus::MetricFamily> Scrape::take() {
  add("policies_omitted", {}, is_at_series_limit_ ? policies_omitted_ : 0);
  std::vector<prometheus::MetricFamily> all;
  all.reserve(families_.size());
  for (auto& [name, series] : families_) {
    const auto* help =
        std::ranges::find(metric_help, name, &decltype(metric_help)::value_type::first);
    const MetricType plain = name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge;
    all.push_back({"segue_" + name,
                   std::string(help->second),
                   name.ends_with("_seconds") ? MetricType::Histogram : plain,
                   {std::move_iterator(series.begin()), std::move_iterator(series.end())}});
  }
  return all;
}

prometheus::ClientMetric& Scrape::add(const std::string& name, const Labels& labels) {
  prometheus::ClientMetric& metric = families_[name].emplace_back();
  metric.label = labels;
  return metric;
}

void Scrape::add(const std::string& name, const Labels& labels, const Json& value) {
  prometheus::ClientMetric& metric = add(name, labels);
  metric.counter.value = metric.gauge.value =
      value.is_boolean() ? static_cast<double>(value.get<bool>()) : value.get<double>();
}

void Scrape::add_counters(const Json& counters) {
  add("dataplane_forwarding", {}, counters.at("dataplane") == "forwarding");
  add("pending_changes", {}, counters.at("pending_changes"));
  add("ring_depth_messages", {}, counters.at("ring_depth"));
  add("prefixes", {}, counters.at("prefixes"));
  policies_omitted_ = counters.at("policies");
  add("policies", {{"state", "valid"}}, counters.at("valid_policies"));
  add("policies", {{"state", "invalid"}},
      policies_omitted_ - counters.at("valid_policies").get<std::size_t>());
  add("on_demand_policies", {{"state", "made"}}, counters.at("on_demand_policies"));
  add("on_demand_policies", {{"state", "refused"}}, counters.at("on_demand_refused"));
  for (const auto& each : counters.at("drops").items())
    add("drops_total", {{"reason", each.key()}}, each.value());
  for (const auto& each : counters.at("events").items())
    add("events_total", {{"event", each.key()}}, each.value());
  for (unsigned i = 0; const Json& worker : counters.at("workers")) {
    const Labels labels{{"worker", std::to_string(i++)}, {"cpu", text(worker.at("cpu"))}};
    add("lcore_busy_ratio", labels, worker.at("busy"));
    add("lcore_received_packets_total", labels, worker.at("received"));
  }

  const Json& latency = counters.at("install_latency");
  auto& histogram = add("install_latency_seconds", {}).histogram;
  histogram.sample_count = latency.at("count");
  histogram.sample_sum = latency.at("sum_seconds");
  for (const Json& bucket : latency.at("buckets"))
    histogram.bucket.push_back({bucket.at("count"), bucket.at("up_to_seconds")});
}

void Scrape::add_port(const Json& port) {
  const Labels labels{{"port", port.at("name")}};
  add("port_up", labels, port.at("link") == "up");
  for (const char* field : {"rx_packets", "rx_bytes", "rx_missed", "rx_errors", "rx_no_buffer",
                            "tx_packets", "tx_bytes", "tx_errors", "tx_full", "resets"})
    add(fmt::format("port_{}_total", field), labels, port.at(field));
  add("port_warnings", labels, port.at("warnings").size());
}

void Scrape::add_interface(const Json& interface) {
  const Labels labels{{"interface", interface.at("name")}};
  add("interface_up", labels, interface.at("link") == "up");
  add("interface_warnings", labels, interface.at("warnings").size());
  add("interface_tap_repairs_total", labels, interface.at("tap_repairs"));
}

void Scrape::add_peer(const Json& peer) {
  const Labels labels{{"peer", peer.at("address")}};
  add("peer_up", labels, peer.at("state") == "established");
  for (const char* field : {"sessions", "updates", "malformed_updates", "ignored_sids"})
    add(fmt::format("peer_{}_total", field), labels, peer.at(field));
  for (const auto& each : peer.at("deviations").items())
    add("peer_deviations_total", {labels[0], {"kind", each.key()}}, each.value());
  for (const Json& family : peer.value("families", Json::array()))
    add("peer_routes", {labels[0], {"family", family.at("name")}}, family.at("routes"));
}

/// A policy exports all of its series or none. The first policy that does not fit in
/// metrics.max-series ends the scrape, so the policies after it are omitted too.
void Scrape::add_policy(const Json& policy) {
  const Json& paths = policy.at("candidate_paths");
  const auto active = std::find_if(paths.begin(), paths.end(),
                                   [](const Json& path) { return path.at("state") == "active"; });
  const Json none = Json::array();
  const Json& lists = active != paths.end() ? active->at("segment_lists") : none;
  const Json& classes = active != paths.end() && active->at("kind") == "per-flow"
                            ? policy.at("forwarding_classes")
                            : none;
  const std::size_t series = 4 + 2 * classes.size() + 3 * lists.size();
  is_at_series_limit_ = series > series_left_;
  if (is_at_series_limit_) return;
  series_left_ -= series;
  policies_omitted_ -= std::min<std::size_t>(policies_omitted_, 1);

  const Labels policy_labels{{"color", text(policy.at("color"))},
                             {"endpoint", policy.at("endpoint")},
                             {"name", policy.at("name")}};
  const auto count = [&](std::string_view subject, const Labels& labels, const Json& item) {
    for (const char* field : {"packets", "bytes"})
      add(fmt::format("{}_{}_total", subject, field), labels, item.at(field));
  };
  add("policy_valid", policy_labels, policy.at("valid"));
  add("policy_installed", policy_labels, policy.at("installed"));
  count("policy", policy_labels, policy);
  for (const Json& each : classes)
    count("class", {policy_labels[0], policy_labels[1], {"class", text(each.at("class"))}}, each);
  for (unsigned i = 0; const Json& list : lists) {
    const Labels labels{policy_labels[0],
                        policy_labels[1],
                        {"list", std::to_string(i++)},
                        {"segments", text(list.at("segments"))}};
    add("list_valid", labels, list.at("valid"));
    count("list", labels, list);
  }
}

}  // namespace segue::metrics
