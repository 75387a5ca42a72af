#include "control/api/show/forwarding.hpp"
#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Json describe(const Source& source, InterfaceId id) {
  const config::Interface& interface = source.config.interfaces[raw(id)];
  const config::Vrf& vrf = source.config.vrfs[raw(interface.vrf)];
  const control::VrfInterfaces& vrf_interfaces = source.headend.vrf_interfaces(interface.vrf);
  const bool has_tap = vrf_interfaces.tap_of(id).has_value();
  const bool is_vlan = interface.vlan != 0;
  const auto* link = source.headend.dataplane();
  const auto counters = link != nullptr ? link->stats().read(id) : stats::VlanCounters{};
  const auto tap = link != nullptr ? link->stats().tap(id) : stats::TapStatus{};
  const std::string reason = why_down(source, id);
  const std::string warning = escape(tap.warning.get());
  return {{"name", escape(interface.name)},
          {"port", escape(source.config.ports[raw(interface.port)].name)},
          {"vlan", is_vlan ? Json(interface.vlan) : Json()},
          {"vrf", vrf.name},
          {"link", reason.empty() ? "up" : "down"},
          {"reason", reason},
          {"warnings", warning.empty() ? Json::array() : Json::array({warning})},
          {"mtu", interface.mtu},
          {"outside", interface.outside},
          {"tap", has_tap ? Json(interface.tap) : Json()},
          {"netns", has_tap && !vrf.netns.empty() ? Json(vrf.netns) : Json()},
          {"tap_repairs", tap.repairs},
          {"addresses", as_strings(vrf_interfaces.addresses(id))},
          {"rx_packets", is_vlan ? Json(counters.received) : Json()},
          {"tx_packets", is_vlan ? Json(counters.sent) : Json()}};
}

Cursor open_interface(const Source& source, const Filter& filter) {
  return index_cursor(source.config.interfaces.size(), [source, filter](std::size_t i) {
    const bool shown = filter.shows(source.config.vrfs[raw(source.config.interfaces[i].vrf)]);
    return shown ? describe(source, static_cast<InterfaceId>(i)) : Json();
  });
}

std::string render_interface(const Json& interface) {
  std::string out = fill("Interface {}", interface, "name") + in_vrf(interface) +
                    fill(": {}, MTU {}", interface, "link", "mtu") +
                    (interface.at("outside").get<bool>() ? ", outside the domain\n" : "\n") +
                    fill_if("  down: {}\n", interface, "reason") + render_warnings(interface) +
                    fill_if("  addresses {}\n", interface, "addresses");
  out += interface.at("tap").is_null()
             ? "  no TAP"
             : fill("  TAP {}", interface, "tap") + fill_if(" in namespace {}", interface, "netns");
  if (interface.at("tap_repairs") != 0) out += fill(", repairs {}", interface, "tap_repairs");
  if (!interface.at("vlan").is_null()) {
    out += fill("\n  VLAN {} on port {}: ", interface, "vlan", "port") +
           counted_field(interface, "rx_packets", "packet") +
           fill(" received, {} sent", interface, "tx_packets");
  }
  return out + "\n";
}

}  // namespace

const Topic interface_topic{"interface", "Ports and VLANs, with their VRFs, addresses and TAPs",
                            Topic::Shape::list, open_interface, render_interface};

}  // namespace segue::show
