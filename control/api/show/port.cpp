#include "control/api/show/forwarding.hpp"
#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

/// The text for each stats::OffloadOutcome, in the order of the enum.
constexpr std::array<std::string_view, stats::offload_outcome_names.size()> offload_reasons{
    "in the device",
    "refused by the device",
    "with a pattern",
    "for fragments, or neither TCP nor UDP",
    "behind one that overlaps and is in software",
    "with a prefix or range that takes too many flows",
    "over the limit of flows"};

Json describe_offload(const stats::OffloadStatus& status) {
  Json item{{"rss", status.has_rss},
            {"control_queue_flows", status.control_flows},
            {"control_queue_refusal", escape(status.control_refusal.get())},
            {"tried", status.is_tried},
            {"refusal", escape(status.refusal.get())}};
  for (std::size_t i = 0; i < stats::offload_outcome_names.size(); ++i) {
    item["rules"][stats::offload_outcome_names[i]] = status.rules[i];
    item["dscps"][stats::offload_outcome_names[i]] = status.dscps[i];
  }
  return item;
}

std::string render_offload(const Json& offload) {
  std::string out =
      fmt::format("  offload: {}RSS; ", offload.at("rss").get<bool>() ? "" : "no ") +
      (offload.at("control_queue_flows") == 0
           ? "no control queue"
           : "a control queue with " + counted_field(offload, "control_queue_flows", "flow")) +
      fill_if(" (it refuses some: {})", offload, "control_queue_refusal");
  if (!offload.at("tried").get<bool>())
    return out + "; no marks, since there is no rule or classifier.offload is false\n";
  out += "\n";
  for (const auto& [field, noun] : {std::pair("rules", "rule"), {"dscps", "DSCP"}}) {
    for (std::size_t i = 0; i < offload_reasons.size(); ++i) {
      const auto count = offload.at(field).at(stats::offload_outcome_names[i]).get<std::uint64_t>();
      if (count != 0) out += fmt::format("    {} {}\n", counted(count, noun), offload_reasons[i]);
    }
  }
  return out + fill_if("    the device's reason: {}\n", offload, "refusal");
}

/// Returns the port's warnings, and those of the TAP of its untagged interface.
Json warnings_of(const stats::StatsFile& stats, PortId port) {
  const auto& port_warnings = stats.header().ports[raw(port)].warnings;
  const stats::TapStatus& tap = stats.tap(untagged(port));
  std::vector<stats::FixedText> all(port_warnings.begin(), port_warnings.end());
  all.insert(all.end(), {tap.reason, tap.warning});
  Json warnings = Json::array();
  for (const stats::FixedText& each : all) {
    if (!each.get().empty()) warnings.push_back(escape(each.get()));
  }
  return warnings;
}

Json describe_port(const Source& source, std::size_t index) {
  const config::Port& port = source.config.ports[index];
  const auto* link = source.headend.dataplane();
  const auto status = link != nullptr ? link->stats().header().ports[index] : stats::PortStatus{};
  const auto totals = link != nullptr ? link->stats().totals() : stats::WorkerTotals{};
  const auto id = static_cast<PortId>(index);
  const control::VrfInterfaces& vrf_interfaces =
      source.headend.vrf_interfaces(source.config.interfaces[index].vrf);
  const std::string reason = why_down(source, id);
  return {{"name", escape(port.name)},
          {"device", escape(port.device)},
          {"driver", escape(stats::text_of(status.driver))},
          {"link", reason.empty() ? "up" : "down"},
          {"reason", reason},
          {"warnings", link != nullptr ? warnings_of(link->stats(), id) : Json::array()},
          {"link_interrupts", status.has_link_interrupts},
          {"resets", status.resets},
          {"multicast_groups", status.multicast_groups},
          {"speed_mbps", status.speed_mbps},
          {"mac", to_string(status.mac)},
          {"mtu", port.mtu},
          {"addresses", as_strings(vrf_interfaces.addresses(untagged(id)))},
          {"rx_queues", status.rx_queues},
          {"tx_queues", status.tx_queues},
          {"spreading", stats::spreading_names.at(raw(status.spreading))},
          {"rx_packets", totals.received[index]},
          {"rx_bytes", status.counters.rx_bytes},
          {"rx_missed", status.counters.rx_missed},
          {"rx_errors", status.counters.rx_errors},
          {"rx_no_buffer", status.counters.rx_no_buffer},
          {"tx_packets", totals.sent[index]},
          {"tx_bytes", status.counters.tx_bytes},
          {"tx_errors", status.counters.tx_errors},
          {"tx_full", totals.refused[index]},
          {"offload", describe_offload(link != nullptr ? link->stats().header().offloads[index]
                                                       : stats::OffloadStatus{})}};
}

Cursor open_port(const Source& source, const Filter& /*filter*/) {
  return index_cursor(source.config.ports.size(),
                      [source](std::size_t i) { return describe_port(source, i); });
}

std::string render_spreading(const Json& port) {
  static constexpr std::array<std::string_view, stats::spreading_names.size()> texts{
      "one worker receives every flow",
      "the device or its peer chooses each flow's queue",
      "the device hashes outer addresses, so the SRv6 flows from one PE to one SID share a worker",
      "the device hashes the flow label of SRv6 packets",
      "the device hashes the inner flow of the tunnels that it recognizes",
      "the workers spread the flows in software"};
  const auto name =
      std::ranges::find(stats::spreading_names, port.at("spreading").get<std::string>());
  return fmt::format("  spreading: {}\n", texts.at(name - stats::spreading_names.begin()));
}

std::string render_port(const Json& port) {
  return fill("Port {}: {}, {} Mb/s, MAC {}, MTU {}\n", port, "name", "link", "speed_mbps", "mac",
              "mtu") +
         fill_if("  down: {}\n", port, "reason") + render_warnings(port) +
         fill("  device {} ({})", port, "device", "driver") +
         (port.at("link_interrupts").get<bool>() ? ", link interrupts" : "") +
         (port.at("multicast_groups") != 0 ? fill(", multicast groups {}", port, "multicast_groups")
                                           : "") +
         fill(", resets {}\n", port, "resets") + fill_if("  addresses {}\n", port, "addresses") +
         fmt::format("  rx: {}, {}, {}, {} missed, {}, {} without a buffer\n",
                     counted_field(port, "rx_queues", "queue"),
                     counted_field(port, "rx_packets", "packet"),
                     counted_field(port, "rx_bytes", "byte"), text(port.at("rx_missed")),
                     counted_field(port, "rx_errors", "error"), text(port.at("rx_no_buffer"))) +
         fmt::format("  tx: {}, {}, {}, {}, {} found the queue full\n",
                     counted_field(port, "tx_queues", "queue"),
                     counted_field(port, "tx_packets", "packet"),
                     counted_field(port, "tx_bytes", "byte"),
                     counted_field(port, "tx_errors", "error"), text(port.at("tx_full"))) +
         render_spreading(port) + render_offload(port.at("offload"));
}

}  // namespace

const Topic port_topic{"port", "Ports, their links and counters", Topic::Shape::list, open_port,
                       render_port};

}  // namespace segue::show
