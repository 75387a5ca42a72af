#include "dataplane/ports/kernel_link.hpp"

#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>

#include <cstring>
#include <filesystem>
#include <memory>
#include <utility>

#include "dataplane/host/link_settings.hpp"
#include "dataplane/ports/xdp.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"
#include "lib/net/address.hpp"

namespace segue::dataplane {
namespace {

bool is_routable(const sockaddr* address) {
  if (address == nullptr) return false;
  return address->sa_family == AF_INET ||
         (address->sa_family == AF_INET6 &&
          !IN6_IS_ADDR_LINKLOCAL(&reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr));
}

/// Returns the address of a packet socket that is bound to `interface`, or nullopt for any other
/// descriptor.
std::optional<sockaddr_ll> binding_to(unsigned interface, int descriptor) {
  sockaddr_ll address{};
  socklen_t size = sizeof address;
  if (getsockname(descriptor, reinterpret_cast<sockaddr*>(&address), &size) != 0 ||
      address.sll_family != AF_PACKET || std::cmp_not_equal(address.sll_ifindex, interface)) {
    return std::nullopt;
  }
  return address;
}

std::optional<ifreq> query_link(const std::string& link, const Descriptor& socket,
                                unsigned long what) {
  ifreq request = request_for(link);
  return ioctl(socket.get(), what, &request) == 0 ? std::optional(request) : std::nullopt;
}

}  // namespace

KernelLink::KernelLink(std::string name, unsigned index)
    : name_(std::move(name)),
      index_(index),
      socket_(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)),
      binding_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
  const sockaddr_ll address{AF_PACKET, 0, static_cast<int>(index_), 0, 0, 0, {}};
  std::ignore = bind(binding_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

KernelLink::~KernelLink() {
  // The interface may have been renamed, and its old name may now belong to another interface.
  std::array<char, IF_NAMESIZE> name{};
  if (if_indextoname(index_, name.data()) == nullptr) return;
  name_ = name.data();
  if (is_gone()) return;
  for (const Setting& each : settings_) {
    if (each.to_restore) each.set(*each.to_restore);
  }
}

/// An interface that left the namespace and came back may have its old index, but its sockets are
/// no longer bound to it.
bool KernelLink::is_gone() const {
  const auto named = query_link(name_, socket_, SIOCGIFINDEX);
  return !named || std::cmp_not_equal(named->ifr_ifindex, index_) ||
         (binding_ && !binding_to(index_, binding_.get()));
}

std::string KernelLink::why_down() const {
  const Value state = flags().value_or(0);
  if ((state & IFF_UP) == 0) return fmt::format("{} is administratively down", name_);
  // IFF_RUNNING can lag the carrier by a second, so ethtool is asked first.
  const bool has_carrier = ethtool_get(ETHTOOL_GLINK).value_or(state & IFF_RUNNING) != 0;
  return has_carrier ? "" : fmt::format("{} has no carrier", name_);
}

bool KernelLink::has_addresses() const {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return false;
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> all(first, &freeifaddrs);
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    if (each->ifa_name == name_ && is_routable(each->ifa_addr)) return true;
  }
  return false;
}

void KernelLink::make_peer_segment() {
  ethtool_drvinfo driver{};
  driver.cmd = ETHTOOL_GDRVINFO;
  if (!ethtool(&driver) || std::string_view(driver.driver) != "veth") return;
  if (auto attached = attach_passing_program(index_)) {
    xdp_link_ = std::move(*attached);
  } else {
    xdp_error_ = attached.error();
  }
}

void KernelLink::require_mtu(unsigned mtu) {
  require({.name = "the MTU",
           .get = [this]() -> std::optional<Value> {
             const auto answer = query_link(name_, socket_, SIOCGIFMTU);
             return answer ? std::optional(answer->ifr_mtu) : std::nullopt;
           },
           .set =
               [this](Value value) {
                 ifreq request = request_for(name_);
                 request.ifr_mtu = static_cast<int>(value);
                 return ioctl(socket_.get(), SIOCSIFMTU, &request) == 0;
               },
           .wanted = mtu,
           .is_a_minimum = true});
}

void KernelLink::require_gro_off() {
  require({"GRO", [this] { return ethtool_get(ETHTOOL_GGRO); },
           [this](Value value) {
             ethtool_value wanted{ETHTOOL_SGRO, static_cast<std::uint32_t>(value)};
             return ethtool(&wanted);
           }});
}

void KernelLink::require_current_rx_filter() {
  const auto get = [this]() -> std::optional<Value> {
    const auto answer = query_link(name_, socket_, SIOCGIFHWADDR);
    if (!answer) return std::nullopt;
    Value mac = 0;
    std::memcpy(&mac, answer->ifr_hwaddr.sa_data, sizeof(MacAddress));
    return mac;
  };
  const auto set = [this](Value mac) {
    ifreq request = request_for(name_);
    request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
    std::memcpy(request.ifr_hwaddr.sa_data, &mac, sizeof(MacAddress));
    return ioctl(socket_.get(), SIOCSIFHWADDR, &request) == 0;
  };
  require({"the MAC address", get, set, get().value_or(0)});
  if ((flags().value_or(0) & IFF_PROMISC) != 0) require_flag("promiscuous mode", IFF_PROMISC);
}

void KernelLink::require_all_multicast() { require_flag("all-multicast mode", IFF_ALLMULTI); }

void KernelLink::require_no_replies() {
  suppresses_replies_ = true;
  // The interface has no address, so with rp_filter every packet fails the reverse path check.
  for (const auto& [key, value] :
       {std::pair("ipv6/disable_ipv6", 1U), {"ipv4/rp_filter", 1U}, {"ipv4/arp_ignore", 8U}}) {
    require({key,
             [this, key = key] { return parse_number<Value>(first_line(sysctl_path(name_, key))); },
             [this, key = key](Value each) { return set_sysctl(name_, key, each); }, value});
  }
}

void KernelLink::require_flag(std::string name, unsigned flag) {
  const auto get = [this, flag]() -> std::optional<Value> {
    const auto all = flags();
    return all ? std::optional(*all & flag) : std::nullopt;
  };
  const auto set = [this, flag](Value value) {
    auto request = query_link(name_, socket_, SIOCGIFFLAGS);
    if (request) request->ifr_flags = static_cast<short>((request->ifr_flags & ~flag) | value);
    return request && ioctl(socket_.get(), SIOCSIFFLAGS, &*request) == 0;
  };
  require({std::move(name), get, set, flag});
}

void KernelLink::require(Setting setting) { apply(settings_.emplace_back(std::move(setting))); }

/// Returns true if the setting was wrong and has been corrected.
bool KernelLink::apply(Setting& setting) {
  const auto is_right = [&](std::optional<Value> value) {
    return !value || *value == setting.wanted || (setting.is_a_minimum && *value > setting.wanted);
  };
  setting.error.clear();
  const std::optional<Value> found = setting.get();
  if (is_right(found)) return false;
  if (!setting.set(setting.wanted)) {
    setting.error = error_text();
  } else if (!is_right(setting.get())) {
    setting.error = "it does not stay";
  } else {
    setting.to_restore = found;
  }
  return setting.error.empty();
}

std::vector<std::string> KernelLink::enforce() {
  std::vector<std::string> faults;
  for (Setting& each : settings_) {
    if (apply(each))
      log::warning("{} of {} was changed, and has been put back", each.name, escape(name_));
    if (!each.error.empty())
      faults.push_back(fmt::format("cannot set {} of {} as the port needs it: {}", each.name, name_,
                                   each.error));
  }
  if (!xdp_error_.empty()) {
    faults.push_back(fmt::format(
        "cannot give {} an XDP program ({}), so TCP needs `ethtool -K tso off` on its peer", name_,
        xdp_error_));
  }
  if (suppresses_replies_ && query_link(name_, socket_, SIOCGIFADDR)) {
    faults.push_back(
        fmt::format("Linux does not answer for the address on {}; move it to the TAP", name_));
  }
  return faults;
}

void KernelLink::watch_packet_sockets() {
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", error)) {
    const int descriptor = parse_number<int>(entry.path().filename().string()).value_or(-1);
    const auto binding = binding_to(index_, descriptor);
    if (binding && binding->sll_protocol != 0) packet_sockets_.push_back(descriptor);
  }
}

/// Reading a socket's statistics clears them, so drops that a newer driver reads itself are not
/// counted twice.
std::uint64_t KernelLink::overflows() {
  for (const int descriptor : packet_sockets_) {
    tpacket_stats counts{};
    socklen_t size = sizeof counts;
    if (getsockopt(descriptor, SOL_PACKET, PACKET_STATISTICS, &counts, &size) == 0)
      overflows_ += counts.tp_drops;
  }
  return overflows_;
}

std::optional<KernelLink::Value> KernelLink::flags() const {
  const auto answer = query_link(name_, socket_, SIOCGIFFLAGS);
  return answer ? std::optional(static_cast<std::uint16_t>(answer->ifr_flags)) : std::nullopt;
}

std::optional<KernelLink::Value> KernelLink::ethtool_get(std::uint32_t command) const {
  ethtool_value answer{command, 0};
  return ethtool(&answer) ? std::optional(answer.data) : std::nullopt;
}

bool KernelLink::ethtool(void* command) const {
  ifreq request = request_for(name_);
  request.ifr_data = static_cast<char*>(command);
  return ioctl(socket_.get(), SIOCETHTOOL, &request) == 0;
}

}  // namespace segue::dataplane
