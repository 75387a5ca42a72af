#include "dataplane/ports/device.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_flow.h>

#include <algorithm>
#include <bit>
#include <mutex>
#include <thread>

#include "dataplane/dpdk/version.hpp"
#include "dataplane/ports/device_string.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/host/devices.hpp"

namespace segue::dataplane {
namespace {

constexpr auto device_events = std::to_array<std::pair<rte_eth_event_type, Device::Event>>({
    {RTE_ETH_EVENT_INTR_LSC, Device::Event::link},
    {RTE_ETH_EVENT_INTR_RESET, Device::Event::reset},
    {RTE_ETH_EVENT_INTR_RMV, Device::Event::removed},
    {RTE_ETH_EVENT_ERR_RECOVERING, Device::Event::recovering},
    // A driver that has recovered by itself may have lost its rte_flow flows.
    {RTE_ETH_EVENT_RECOVERY_SUCCESS, Device::Event::reset},
    {RTE_ETH_EVENT_RECOVERY_FAILED, Device::Event::reset},
});

/// DPDK's lists of buses and devices have no lock of their own.
std::mutex hotplug_mutex;

int on_ethdev_event(std::uint16_t /*device*/, rte_eth_event_type type, void* listener,
                    void* /*result*/) {
  for (const auto& [each, event] : device_events) {
    if (each == type) (*static_cast<Device::Listener*>(listener))(event);
  }
  return 0;
}

/// When a device is unplugged or unbound, vfio-pci asks the process to release it, and blocks until
/// the process does.
void on_bus_event(const char* /*name*/, rte_dev_event_type type, void* listener) {
  if (type == RTE_DEV_EVENT_REMOVE)
    (*static_cast<Device::Listener*>(listener))(Device::Event::removed);
}

std::optional<std::uint16_t> find_probed(const std::string& device) {
  rte_dev_iterator iterator{};
  const std::string name = host::device_name(device);
  if (rte_eth_iterator_init(&iterator, name.c_str()) != 0) return std::nullopt;
  const std::uint16_t found = rte_eth_iterator_next(&iterator);
  rte_eth_iterator_cleanup(&iterator);
  return found != RTE_MAX_ETHPORTS ? std::optional(found) : std::nullopt;
}

/// Returns all zeros if the device has been removed.
rte_eth_dev_info info_of(std::uint16_t device) {
  rte_eth_dev_info info{};
  return rte_eth_dev_info_get(device, &info) == 0 ? info : rte_eth_dev_info{};
}

std::uint64_t usable_rss_types(const rte_eth_dev_info& info) {
  return (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP) & info.flow_type_rss_offloads;
}

/// A driver without rte_flow returns ENOSYS before it looks at the request, so an empty one will
/// do.
bool has_flows(std::uint16_t device) {
  const rte_flow_attr attributes{};
  const rte_flow_item no_item{};
  const rte_flow_action no_action{};
  rte_flow_error error{};
  return rte_flow_validate(device, &attributes, &no_item, &no_action, &error) != -ENOSYS;
}

bool supports_mtu(const rte_eth_dev_info& info, unsigned mtu) {
  return mtu + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN <= info.max_rx_pktlen;
}

/// Drivers differ in the sign of their error codes.
Result<> outcome_of(int status) {
  if (status == 0) return {};
  return tl::unexpected(error_text(std::abs(status)));
}

}  // namespace

Result<std::unique_ptr<Device>> Device::probe(const config::Port& settings, Listener listener) {
  const std::string device = size_for(settings.device, settings.mtu).device;
  const bool is_nic = host::PciDevice::named(device).has_value();
  remove_dead_socket(device);
  std::unique_ptr<Device> self;
  {
    const std::scoped_lock held(hotplug_mutex);
    // The EAL probes the NICs as it starts.
    auto id = is_nic ? find_probed(device) : std::nullopt;
    if (!id && rte_dev_probe(device.c_str()) == 0) id = find_probed(device);
    if (id) self.reset(new Device(settings, *id, std::move(listener)));
  }
  if (self) return self->check_limits().map([&] { return std::move(self); });
  return fail("DPDK cannot open device \"{}\"; {}", escape(device),
              is_nic ? "see that it exists and is bound to vfio-pci (`dpdk-devbind.py --status`), "
                       "and run `segue doctor`"
                     : "see that the interface or file that it names exists, that its driver is "
                       "installed (librte-net-*), and that this user may open it");
}

Device::Device(const config::Port& settings, std::uint16_t id, Listener listener)
    : settings_(settings),
      id_(id),
      listener_(std::move(listener)),
      is_nic_(host::PciDevice::named(settings.device).has_value()) {
  const rte_eth_dev_info info = info_of(id_);
  if (info.driver_name != nullptr) driver_name_ = info.driver_name;
  largest_rss_table_ = info.reta_size;
  bus_device_ = info.device;
  listen(true);
}

Device::~Device() {
  listen(false);
  stop();
  const std::scoped_lock held(hotplug_mutex);
  rte_eth_dev_close(id_);
  if (bus_device_ != nullptr) rte_dev_remove(bus_device_);
}

/// Registers or unregisters the event callbacks. DPDK refuses to unregister a callback while it is
/// running, so the call is retried.
void Device::listen(bool on) {
  const auto retry = [](const auto& attempt) {
    while (attempt() == -EAGAIN) std::this_thread::yield();
  };
  const auto for_ethdev = on ? rte_eth_dev_callback_register : rte_eth_dev_callback_unregister;
  for (const auto& each : device_events)
    retry([&] { return for_ethdev(id_, each.first, on_ethdev_event, &listener_); });
  if (!is_nic_ || bus_device_ == nullptr) return;
  const auto for_bus = on ? rte_dev_event_callback_register : rte_dev_event_callback_unregister;
  retry([&] { return for_bus(rte_dev_name(bus_device_), on_bus_event, &listener_); });
}

Result<> Device::check_limits() const {
  const rte_eth_dev_info info = info_of(id_);
  if (settings_.queues > info.max_rx_queues)
    return fail("the device has {} at most; lower `queues`",
                counted(info.max_rx_queues, "receive queue"));
  if (settings_.mtu > info.max_mtu)
    return fail("the device takes an MTU of {} at most; lower `mtu`", info.max_mtu);
  if (is_nic_ && !supports_mtu(info, settings_.mtu))
    return fail("the device takes frames of {} octets at most; lower `mtu`", info.max_rx_pktlen);
  if (info.max_tx_queues == 0) return fail("the device cannot send; give it an output in `device`");
  return {};
}

QueueLimits Device::queue_limits() const {
  const rte_eth_dev_info info = info_of(id_);
  return {.max_rx = info.max_rx_queues,
          .max_tx = info.max_tx_queues,
          .preset_rx = info.nb_rx_queues,
          .preset_tx = info.nb_tx_queues,
          .can_spread = !is_nic_ || usable_rss_types(info) != 0 || driver().spreads_without_rss,
          .can_steer = is_nic_ && has_flows(id_)};
}

Result<> Device::configure(const QueueLayout& queues) {
  const rte_eth_dev_info info = info_of(id_);
  const auto can_signal = [&](std::uint32_t flag) {
    return is_nic_ && info.dev_flags != nullptr && (*info.dev_flags & flag) != 0;
  };
  queues_ = queues;
  rss_types_ = queues.rx > 1 ? usable_rss_types(info) : 0;
  // Multi-segment transmit would slow a NIC for every packet, and frames received from a NIC are
  // never chained.
  sends_chains_ = !is_nic_ && (info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
  has_link_interrupts_ = can_signal(RTE_ETH_DEV_INTR_LSC) && !driver().misses_link_interrupts;

  rte_eth_conf conf{};
  // Some virtual devices report a standard frame as their largest, and still send larger ones.
  conf.rxmode.mtu = supports_mtu(info, settings_.mtu) ? settings_.mtu : 0;
  conf.rxmode.mq_mode = rss_types_ != 0 ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE;
  conf.rx_adv_conf.rss_conf.rss_hf = rss_types_;
  if (filters_vlans()) conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
  if (sends_chains_) conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
  conf.intr_conf.lsc = has_link_interrupts_ ? 1 : 0;
  conf.intr_conf.rmv = can_signal(RTE_ETH_DEV_INTR_RMV) ? 1 : 0;
  // Some drivers deliver marks only if that is negotiated before the device is first configured.
  std::uint64_t metadata = RTE_ETH_RX_METADATA_USER_MARK;
  if (is_nic_) rte_eth_rx_metadata_negotiate(id_, &metadata);

  return outcome_of(rte_eth_dev_configure(id_, queues.all_rx(), queues.tx, &conf)).map([&] {
    // Some drivers ignore the MTU in the configuration, and others lack this call, so both are
    // tried. KernelLink sets the MTU of a Linux interface.
    if (conf.rxmode.mtu != 0 && host::kernel_interface(settings_.device).empty())
      rte_eth_dev_set_mtu(id_, settings_.mtu);
  });
}

PortRings Device::rings() const {
  std::uint16_t rx_size = settings_.descriptors;
  std::uint16_t tx_size = settings_.descriptors;
  rte_eth_dev_adjust_nb_rx_tx_desc(id_, &rx_size, &tx_size);
  const int node = rte_eth_dev_socket_id(id_);
  const unsigned shared_ring = zero_copy_ring_size(settings_.device);
  return {&driver(),
          queues_,
          std::max<unsigned>(rx_size, shared_ring),
          std::max<unsigned>(tx_size, shared_ring),
          size_for(settings_.device, settings_.mtu).frame_room,
          node < 0 ? std::nullopt : std::optional(node),
          settings_.software_rss,
          shared_ring != 0};
}

Result<> Device::start(rte_mempool* buffers, const MacAddress& mac) {
  const PortRings sizes = rings();
  const int node = sizes.numa_node.value_or(SOCKET_ID_ANY);
  int status = 0;
  for (std::uint16_t queue = 0; status == 0 && queue < queues_.all_rx(); ++queue) {
    status = rte_eth_rx_queue_setup(id_, queue, static_cast<std::uint16_t>(sizes.rx_size), node,
                                    nullptr, buffers);
  }
  for (std::uint16_t queue = 0; status == 0 && queue < queues_.tx; ++queue) {
    status = rte_eth_tx_queue_setup(id_, queue, static_cast<std::uint16_t>(sizes.tx_size), node,
                                    nullptr);
  }
  if (const auto ready = outcome_of(status); !ready)
    return fail("cannot set up the queues: {}; lower `descriptors` or `queues`", ready.error());
  if (auto receives = receive_unicast(mac); !receives) return receives;
  if (const auto started = outcome_of(rte_eth_dev_start(id_)); !started) {
    return fail("the device does not start: {}; see the driver's message above, and check `device`",
                started.error());
  }
  is_started_ = true;
  return {};
}

void Device::stop() {
  if (std::exchange(is_started_, false)) rte_eth_dev_stop(id_);
}

Result<> Device::receive_unicast(const MacAddress& mac) const {
  auto wanted = std::bit_cast<rte_ether_addr>(mac);
  if (mac == own_mac() || rte_eth_dev_default_mac_addr_set(id_, &wanted) == 0) return {};
  // The parser checks every frame's destination MAC address, so promiscuous mode works as well. A
  // virtual device that supports neither call has no filter.
  if (!driver().is_virtual_function && (rte_eth_promiscuous_enable(id_) == 0 || !is_nic_))
    return {};
  return fail(
      "the device does not take the MAC address {}; remove `mac`{}", mac,
      driver().is_virtual_function ? ", or set it on the host with `ip link set PF vf N mac`" : "");
}

Result<> Device::keep_rss_off_the_control_queue() const {
  if (!queues_.has_control_queue || rss_types_ == 0) return {};
  const std::uint16_t size =
      driver().shrinks_rss_table ? largest_rss_table_ : info_of(id_).reta_size;
  std::vector<rte_eth_rss_reta_entry64> table(divide_up(size, RTE_ETH_RETA_GROUP_SIZE),
                                              {~std::uint64_t{0}, {}});
  for (unsigned i = 0; i < size; ++i) {
    table[i / RTE_ETH_RETA_GROUP_SIZE].reta[i % RTE_ETH_RETA_GROUP_SIZE] =
        static_cast<std::uint16_t>(i % queues_.rx);
  }
  return outcome_of(rte_eth_dev_rss_reta_update(id_, table.data(), size));
}

stats::Spreading Device::hash_tunnel_flows() const {
  using stats::Spreading;
  if (queues_.rx == 1) return Spreading::none;
  if (rss_types_ == 0) return Spreading::driver;
  const auto adds = [&](std::uint64_t type) {
    rte_eth_rss_conf conf{};
    conf.rss_hf = rss_types_ | type;
    return (info_of(id_).flow_type_rss_offloads & type) != 0 &&
           rte_eth_dev_rss_hash_update(id_, &conf) == 0;
  };
  if (adds(rss_flow_label)) return Spreading::flow_label;
  return adds(RTE_ETH_RSS_LEVEL_INNERMOST) ? Spreading::inner_flow : Spreading::addresses;
}

/// A virtio device has a VLAN filter only if its hypervisor offers one.
bool Device::filters_vlans() const {
  return driver().filters_vlans &&
         (info_of(id_).rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) != 0;
}

Result<> Device::receive_vlans(std::span<const std::uint16_t> ids) const {
  if (!filters_vlans()) return {};
  for (const std::uint16_t vlan : ids) {
    if (rte_eth_dev_vlan_filter(id_, vlan, 1) != 0)
      return fail("the device refuses VLAN {}; see that the host allows it", vlan);
  }
  return {};
}

bool Device::receive_all_multicast() const {
  if (driver().is_virtual_function) return false;
  return rte_eth_allmulticast_enable(id_) == 0 || !is_nic_;
}

Result<> Device::receive_multicast(std::span<const MacAddress> groups) const {
  std::vector<rte_ether_addr> list(groups.size());
  std::ranges::transform(groups, list.begin(), [](const MacAddress& each) {
    return std::bit_cast<rte_ether_addr>(each);
  });
  const auto count = static_cast<std::uint32_t>(list.size());
  if (rte_eth_dev_set_mc_addr_list(id_, list.data(), count) == 0 &&
      count <= driver().max_multicast_groups) {
    return {};
  }
  // The device does not report whether this has any effect.
  rte_eth_allmulticast_enable(id_);
  return fail(
      "the device has no room for {}, so neighbor discovery and the IGP work only if the host "
      "trusts it (`ip link set PF vf N trust on`)",
      counted(count, "multicast group"));
}

/// With link interrupts, this reads the state that the driver has cached, and does not wait for the
/// device.
Device::Link Device::link() const {
  rte_eth_link link{};
  if (rte_eth_link_get_nowait(id_, &link) != 0) return {};
  return {link.link_status == RTE_ETH_LINK_UP,
          link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed};
}

std::optional<stats::DeviceCounters> Device::counters() const {
  rte_eth_stats counts{};
  if (rte_eth_stats_get(id_, &counts) != 0) return std::nullopt;
  return stats::DeviceCounters{.rx_bytes = counts.ibytes,
                               .tx_bytes = counts.obytes,
                               .rx_missed = counts.imissed,
                               .rx_errors = counts.ierrors,
                               .rx_no_buffer = counts.rx_nombuf,
                               .tx_errors = counts.oerrors};
}

MacAddress Device::own_mac() const {
  rte_ether_addr own{};
  rte_eth_macaddr_get(id_, &own);
  return std::bit_cast<MacAddress>(own);
}

unsigned Device::kernel_index() const { return info_of(id_).if_index; }

}  // namespace segue::dataplane
