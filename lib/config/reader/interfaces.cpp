// Reads VRFs, ports and VLANs.

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <cctype>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"
#include "lib/host/devices.hpp"

namespace segue::config {
namespace {

constexpr std::int64_t largest_mtu = 9600;
constexpr std::size_t longest_link_name = 15;
constexpr std::size_t longest_vrf_name = 64;

/// Whether the name is safe to use for a Linux interface or namespace, and in file names.
bool is_kernel_name(std::string_view name, std::size_t longest) {
  const auto is_plain = [](unsigned char each) {
    return std::isalnum(each) != 0 || each == '-' || each == '_' || each == '.';
  };
  return !name.empty() && name.size() <= longest && name.front() != '.' &&
         std::ranges::all_of(name, is_plain);
}

Result<std::string> kernel_name(const Value& value, std::size_t longest) {
  const auto* name = value.as<std::string>();
  if (name != nullptr && is_kernel_name(*name, longest)) return *name;
  return fail("a name of up to {} letters, digits, dashes, underscores and inner dots", longest);
}

template <typename Id, typename Entry>
Result<Id> find_named(const std::vector<Entry>& entries, const Value& value, const char* noun) {
  constexpr std::size_t max_names_shown = 10;
  const auto* name = value.as<std::string>();
  const auto found = std::ranges::find(entries, name != nullptr ? *name : "", &Entry::name);
  if (found != entries.end()) return static_cast<Id>(found - entries.begin());
  std::vector<std::string> names;
  for (const Entry& entry : std::span(entries).first(std::min(entries.size(), max_names_shown))) {
    names.push_back(escape(entry.name));
  }
  if (entries.size() > max_names_shown) names.emplace_back("...");
  return fail("the name of a {}: {}", noun, fmt::join(names, ", "));
}

/// False for a null device or a capture file, which have no peer for Linux to talk to.
bool is_live(const Port& port) {
  return !port.device.starts_with("net_null") && port.device.find("x_pcap=") == std::string::npos;
}

class InterfaceReader {
 public:
  explicit InterfaceReader(Config& config) : config_(config) {}

  void read_port(Section& section) {
    Port port;
    section.required("name", port.name, parse::name);
    section.required("device", port.device, parse::text);
    section.optional("mac", port.mac, parse::mac);
    section.optional("mtu", port.mtu, parse::number<std::uint16_t>(min_ipv6_mtu, largest_mtu));
    section.optional("queues", port.queues, parse::number<std::uint16_t>(1, 256));
    section.optional("descriptors", port.descriptors, parse::number<std::uint16_t>(64, 16384));
    section.optional("software-rss", port.software_rss, parse::boolean);

    Interface own{port.name, static_cast<PortId>(config_.ports.size())};
    own.mtu = port.mtu;
    read_common(section, own, is_live(port));
    vlan_ids_.clear();
    section.tables("vlan", [&](Section& vlan) { read_vlan(vlan, own); });
    if (config_.ports.size() == max_ports) {
      return section.add_error("",
                               fmt::format("over the limit of {} ports; remove one", max_ports));
    }
    const auto device_of = [](const Port& each) { return host::device_name(each.device); };
    const auto earlier = std::ranges::find(config_.ports, device_of(port), device_of);
    if (section.is_valid() && earlier != config_.ports.end()) {
      section.add_error("device",
                        fmt::format("port \"{}\" has this device; give each its own, such "
                                    "as net_af_packet0 and net_af_packet1",
                                    escape(earlier->name)));
    }
    config_.ports.push_back(std::move(port));
    config_.interfaces.push_back(std::move(own));
  }

  void finish() { std::ranges::move(vlans_, std::back_inserter(config_.interfaces)); }

 private:
  void read_vlan(Section& section, const Interface& port) {
    Interface vlan{.port = port.port, .mtu = port.mtu, .outside = port.outside};
    if (section.required("id", vlan.vlan, parse::number<std::uint16_t>(1, 4094)) &&
        !vlan_ids_.insert(vlan.vlan).second) {
      section.add_error("id", "the port has this VLAN already; remove one");
    }
    vlan.name = fmt::format("{}.{}", port.name, vlan.vlan);
    section.optional("name", vlan.name, parse::name);
    section.optional("mtu", vlan.mtu, parse::number<std::uint16_t>(min_ipv6_mtu, port.mtu));
    read_common(section, vlan, !port.tap.empty());
    if (vlans_.size() == max_interfaces - max_ports) {
      return section.add_error("", fmt::format("over the limit of {} VLANs", vlans_.size()));
    }
    vlans_.push_back(std::move(vlan));
  }

  void read_common(Section& section, Interface& interface, bool has_tap) {
    section.list("addresses", interface.addresses, parse::interface_address);
    section.optional("vrf", interface.vrf, std::bind_front(find_vrf, std::cref(config_)));
    section.optional("outside", interface.outside, parse::boolean);

    const std::string default_name = default_tap_name(interface);
    interface.tap = has_tap ? default_name : "";
    section.optional("tap", interface.tap, [&](const Value& value) -> Result<std::string> {
      if (const auto* wanted = value.as<bool>()) return *wanted ? default_name : "";
      return kernel_name(value, longest_link_name).map_error([](const std::string& expected) {
        return "true, false, or " + expected;
      });
    });
    if (!config_.host.taps) interface.tap.clear();

    if (!section.is_valid()) return;
    if (!names_.insert(interface.name).second) {
      section.add_error("name", "another port or VLAN has this name; rename one");
    } else if (!interface.tap.empty() && !taps_.emplace(interface.vrf, interface.tap).second) {
      section.add_error("tap", fmt::format("another TAP is named {}; rename one", interface.tap));
    }
  }

  static std::string default_tap_name(const Interface& interface) {
    std::string name = "sg-" + interface.name;
    if (is_kernel_name(name, longest_link_name)) return name;
    return fmt::format("sg{}{}", raw(interface.port),
                       interface.vlan != 0 ? fmt::format(".{}", interface.vlan) : "");
  }

  Config& config_;
  std::vector<Interface> vlans_;
  absl::flat_hash_set<std::uint16_t> vlan_ids_;  ///< The VLANs of the port that is being read.
  absl::flat_hash_set<std::string> names_;
  absl::flat_hash_set<std::pair<VrfId, std::string>> taps_;
};

}  // namespace

Result<VrfId> find_vrf(const Config& config, const Value& value) {
  return find_named<VrfId>(config.vrfs, value, "[[vrf]]");
}

Result<InterfaceId> find_interface(const Config& config, const Value& value) {
  return find_named<InterfaceId>(config.interfaces, value, "port");
}

void read_vrfs(Section& file, Config& config) {
  const auto name = [](const Value& value) { return kernel_name(value, longest_vrf_name); };
  file.tables("vrf", [&](Section& section) {
    Vrf vrf;
    section.required("name", vrf.name, name);
    vrf.netns = vrf.name;
    section.optional("netns", vrf.netns, name);
    read_vpn(section, vrf);
    if (config.vrfs.size() == max_vrfs) {
      return section.add_error("", fmt::format("over the limit of {} VRFs", max_vrfs - 1));
    }
    if (!section.is_valid()) return;
    if (std::ranges::count(config.vrfs, vrf.name, &Vrf::name) != 0) {
      return section.add_error("name", "there is a VRF of this name already; rename it");
    }
    if (std::ranges::count(config.vrfs, vrf.netns, &Vrf::netns) != 0) {
      section.add_error("netns", "another VRF has this namespace; give each its own");
    }
    config.vrfs.push_back(std::move(vrf));
  });
}

void read_interfaces(Section& file, Config& config) {
  InterfaceReader reader(config);
  file.tables("port", [&](Section& section) { reader.read_port(section); });
  reader.finish();
  if (config.ports.empty()) file.add_error("port", "a headend needs a port; add a [[port]]");
}

}  // namespace segue::config
