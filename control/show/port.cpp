#include "control/headend.hpp"
#include "control/show/items.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Json describe(const Source& source, std::size_t index) {
  const config::Port& port = source.config.ports[index];
  const auto* link = source.headend.dataplane();
  const auto status = link != nullptr ? link->stats().header().ports[index] : stats::PortStatus{};
  const auto totals = link != nullptr ? link->stats().totals() : stats::WorkerTotals{};
  Json addresses = Json::array();
  for (const InterfaceAddress& address : port.addresses) addresses.push_back(to_string(address));
  return {{"name", escape(port.name)},
          {"device", escape(port.device)},
          {"driver", escape(stats::text_of(status.driver))},
          {"link",
           status.link_up && source.config.node.run_dir.is_running("dataplane") ? "up" : "down"},
          {"speed_mbps", status.speed_mbps},
          {"mac", to_string(status.mac)},
          {"mtu", port.mtu},
          {"addresses", std::move(addresses)},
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

Cursor open(const Source& source, const Filter& /*filter*/) {
  return count_up(source.config.ports.size(),
                  [source](std::size_t i) { return describe(source, i); });
}

std::string render(const Json& port) {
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

const Topic port_topic{"port", "Ports, their links and counters", Topic::Shape::list, open, render};

}  // namespace segue::show
