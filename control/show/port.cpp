#include "control/headend.hpp"
#include "control/show/forwarding.hpp"
#include "control/show/items.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Json describe_port(const Source& source, std::size_t index) {
  const config::Port& port = source.config.ports[index];
  const auto* link = source.headend.dataplane();
  const auto status = link != nullptr ? link->stats().header().ports[index] : stats::PortStatus{};
  const auto totals = link != nullptr ? link->stats().totals() : stats::WorkerTotals{};
  const auto id = static_cast<PortId>(index);
  const control::Attachment& attachment =
      source.headend.attachment(source.config.interfaces[index].vrf);
  return {{"name", escape(port.name)},
          {"device", escape(port.device)},
          {"driver", escape(stats::text_of(status.driver))},
          {"link", is_up(source, id) ? "up" : "down"},
          {"speed_mbps", status.speed_mbps},
          {"mac", to_string(status.mac)},
          {"mtu", port.mtu},
          {"addresses", as_strings(attachment.addresses(untagged(id)))},
          {"rx_queues", status.rx_queues},
          {"tx_queues", status.tx_queues},
          {"rx_packets", totals.received[index]},
          {"rx_bytes", status.rx_bytes},
          {"rx_missed", status.rx_missed},
          {"rx_errors", status.rx_errors},
          {"rx_no_buffer", status.rx_no_buffer},
          {"tx_packets", totals.sent[index]},
          {"tx_bytes", status.tx_bytes},
          {"tx_errors", status.tx_errors}};
}

Cursor open_port(const Source& source, const Filter& /*filter*/) {
  return count_up(source.config.ports.size(),
                  [source](std::size_t i) { return describe_port(source, i); });
}

std::string render_port(const Json& port) {
  return fill("Port {}: {}, {} Mb/s, MAC {}, MTU {}\n", port, "name", "link", "speed_mbps", "mac",
              "mtu") +
         fill("  device {} ({})\n", port, "device", "driver") +
         fill_if("  addresses {}\n", port, "addresses") +
         fill("  rx: {} queues, {} packets, {} bytes, {} missed, {} errors, {} without a buffer\n",
              port, "rx_queues", "rx_packets", "rx_bytes", "rx_missed", "rx_errors",
              "rx_no_buffer") +
         fill("  tx: {} queues, {} packets, {} bytes, {} errors\n", port, "tx_queues", "tx_packets",
              "tx_bytes", "tx_errors");
}

}  // namespace

const Topic port_topic{"port", "Ports, their links and counters", Topic::Shape::list, open_port,
                       render_port};

}  // namespace segue::show
