#include "dataplane/io/port.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_flow.h>

#include <algorithm>
#include <bit>

#include "dataplane/io/device_string.hpp"
#include "dataplane/packet/reassembly.hpp"
#include "lib/base/format.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {
namespace {

/// Both rings of every queue can be full while each lcore has a full cache, a burst in hand and
/// fragments waiting.
unsigned buffer_count(const config::Port& settings, unsigned queues, unsigned workers) {
  return 2 * queues * settings.descriptors + (workers + 1) * 2 * BufferPool::cache_size +
         workers * Reassembly::max_packets * Reassembly::max_fragments + 1024;
}

Result<std::uint16_t> find_device(const std::string& device) {
  remove_dead_socket(device);
  const bool pci = is_pci_device(device);
  if (pci || rte_dev_probe(device.c_str()) == 0) {
    rte_dev_iterator iterator{};
    const std::string name = device_name(device);
    if (rte_eth_iterator_init(&iterator, name.c_str()) == 0) {
      const std::uint16_t found = rte_eth_iterator_next(&iterator);
      rte_eth_iterator_cleanup(&iterator);
      if (found != RTE_MAX_ETHPORTS) return found;
    }
  }
  return fail("DPDK cannot open device \"{}\"; {}", escape(device),
              pci ? "see that it exists and is bound to vfio-pci (`dpdk-devbind.py --status`)"
                  : "see that the interface or file that it names exists, that its driver is "
                    "installed (librte-net-*), and that this user may open it");
}

rte_eth_dev_info describe(std::uint16_t device) {
  rte_eth_dev_info info{};
  rte_eth_dev_info_get(device, &info);
  return info;
}

/// A driver with no rte_flow says so before it looks at the request.
bool has_flows(std::uint16_t device) {
  const rte_flow_attr attributes{};
  const rte_flow_item no_item{};
  const rte_flow_action no_action{};
  rte_flow_error error{};
  return rte_flow_validate(device, &attributes, &no_item, &no_action, &error) != -ENOSYS;
}

/// Drivers such as af_packet and pcap take their queues from the device string, and spread
/// packets over all of them whether they are polled or not.
std::uint16_t default_queues(unsigned workers, std::uint16_t preset, std::uint16_t most) {
  return static_cast<std::uint16_t>(std::min<unsigned>(std::max<unsigned>(workers, preset), most));
}

}  // namespace

std::size_t Port::footprint(const config::Port& settings, unsigned workers) {
  // The device string may ask for more queues than there are workers.
  constexpr unsigned likely_queues = 4;
  const unsigned queues = settings.queues.value_or(std::max(workers, likely_queues)) +
                          (is_pci_device(settings.device) ? 1 : 0);
  return BufferPool::footprint(buffer_count(settings, queues, workers),
                               size_for(settings.device, settings.mtu).frame_room);
}

Result<std::unique_ptr<Port>> Port::open(const config::Port& settings, unsigned workers) {
  std::unique_ptr<Port> port;
  const auto opened = find_device(size_for(settings.device, settings.mtu).device)
                          .map([&](std::uint16_t device) { port.reset(new Port(device)); })
                          .map([&] { port->prepare_kernel_link(settings); })
                          .and_then([&] { return port->configure(settings, workers); })
                          .and_then([&] { return port->set_up_queues(settings, workers); })
                          .and_then([&] { return port->start(settings); });
  if (!opened) return fail("port \"{}\": {}", escape(settings.name), opened.error());
  return port;
}

Port::~Port() {
  rte_eth_dev_stop(device_);
  rte_eth_dev_close(device_);
}

void Port::prepare_kernel_link(const config::Port& settings) {
  leaves_checksums_unfinished_ = dataplane::leaves_checksums_unfinished(settings.device);
  const std::string name = kernel_interface(settings.device);
  if (name.empty()) return;
  kernel_link_ = std::make_unique<KernelLink>(name);
  const auto warn = [&](const std::string& cause) {
    log::warning("port \"{}\": {}", escape(settings.name), escape(cause));
  };
  kernel_link_->raise_mtu(settings.mtu).or_else(warn);
  // af_xdp brings a program of its own.
  if (!settings.device.starts_with("net_af_xdp")) kernel_link_->have_peer_segment().or_else(warn);
  kernel_link_->decline_merging();
}

Result<> Port::configure(const config::Port& settings, unsigned workers) {
  const rte_eth_dev_info info = describe(device_);
  std::string_view(info.driver_name).copy(driver_.data(), driver_.size() - 1);
  if (settings.queues > info.max_rx_queues) {
    return fail("the device has {} receive queues at most; lower `queues`", info.max_rx_queues);
  }
  if (settings.mtu > info.max_mtu) {
    return fail("the device takes an MTU of {} at most; lower `mtu`", info.max_mtu);
  }
  rx_queues_ =
      settings.queues.value_or(default_queues(workers, info.nb_rx_queues, info.max_rx_queues));
  tx_queues_ = std::min(
      settings.queues.value_or(default_queues(workers, info.nb_tx_queues, info.max_tx_queues)),
      info.max_tx_queues);

  if (tx_queues_ == 0) return fail("the device cannot send; give it an output in `device`");

  rte_eth_conf conf{};
  conf.rxmode.mtu = settings.mtu;
  // A NIC would pay for this on every packet, and its own frames are never chained.
  sends_chains_ = !is_pci_device(settings.device) &&
                  (info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
  if (sends_chains_) conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
  const std::uint64_t hashed =
      (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP) & info.flow_type_rss_offloads;
  if (rx_queues_ > 1 && hashed != 0) {
    conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    conf.rx_adv_conf.rss_conf.rss_hf = rss_types_ = hashed;
  }
  has_control_queue_ =
      is_pci_device(settings.device) && rx_queues_ < info.max_rx_queues && has_flows(device_);
  // Some drivers deliver marks only if they are asked before this.
  std::uint64_t metadata = RTE_ETH_RX_METADATA_USER_MARK;
  if (has_control_queue_) rte_eth_rx_metadata_negotiate(device_, &metadata);
  // Some virtual devices report a standard frame as their largest, and still send larger ones.
  if (settings.mtu + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN + 0U > info.max_rx_pktlen) {
    if (is_pci_device(settings.device)) {
      return fail("the device takes frames of {} octets at most; lower `mtu`", info.max_rx_pktlen);
    }
    conf.rxmode.mtu = 0;
  }
  if (const int status = rte_eth_dev_configure(device_, all_rx_queues(), tx_queues_, &conf);
      status < 0) {
    return fail("the device refuses {} queues with an MTU of {}: {}; change `queues` or `mtu`",
                rx_queues_, settings.mtu, error_text(-status));
  }
  // Not every driver acts on the MTU in its configuration, and not every one has this call.
  if (conf.rxmode.mtu != 0 && !kernel_link_) rte_eth_dev_set_mtu(device_, settings.mtu);
  return {};
}

Result<> Port::set_up_queues(const config::Port& settings, unsigned workers) {
  const int node = numa_node().value_or(SOCKET_ID_ANY);
  auto buffers =
      BufferPool::create(fmt::format("port{}", device_),
                         buffer_count(settings, std::max(all_rx_queues(), tx_queues_), workers),
                         size_for(settings.device, settings.mtu).frame_room, node);
  if (!buffers) return tl::unexpected(buffers.error());
  rte_mempool* pool = buffers_.emplace(std::move(*buffers)).get();

  std::uint16_t rx_size = settings.descriptors;
  std::uint16_t tx_size = settings.descriptors;
  int status = rte_eth_dev_adjust_nb_rx_tx_desc(device_, &rx_size, &tx_size);
  for (std::uint16_t queue = 0; status >= 0 && queue < all_rx_queues(); ++queue) {
    status = rte_eth_rx_queue_setup(device_, queue, rx_size, node, nullptr, pool);
  }
  for (std::uint16_t queue = 0; status >= 0 && queue < tx_queues_; ++queue) {
    status = rte_eth_tx_queue_setup(device_, queue, tx_size, node, nullptr);
  }
  if (status < 0) {
    return fail("cannot set up the queues: {}; lower `descriptors` or `queues`",
                error_text(-status));
  }
  return {};
}

Result<> Port::start(const config::Port& settings) {
  rte_ether_addr own{};
  rte_eth_macaddr_get(device_, &own);
  mac_ = settings.mac.value_or(std::bit_cast<MacAddress>(own));
  auto wanted = std::bit_cast<rte_ether_addr>(mac_);
  // The parser checks every frame's destination, so a device that hands over all is as good.
  if (mac_ != std::bit_cast<MacAddress>(own) &&
      rte_eth_dev_default_mac_addr_set(device_, &wanted) < 0) {
    rte_eth_promiscuous_enable(device_);
  }
  if (const int status = rte_eth_dev_start(device_); status < 0) {
    return fail("the device does not start: {}; see the driver's message above, and check `device`",
                error_text(std::abs(status)));
  }
  if (has_control_queue_ && rss_types_ != 0) keep_rss_off_the_control_queue();
  return {};
}

/// If the device refuses, the queue gets a share of all traffic, and is still polled.
void Port::keep_rss_off_the_control_queue() const {
  const std::uint16_t size = describe(device_).reta_size;
  std::vector<rte_eth_rss_reta_entry64> table(divide_up(size, RTE_ETH_RETA_GROUP_SIZE),
                                              {~std::uint64_t{0}, {}});
  for (unsigned i = 0; i < size; ++i)
    table[i / RTE_ETH_RETA_GROUP_SIZE].reta[i % RTE_ETH_RETA_GROUP_SIZE] =
        static_cast<std::uint16_t>(i % rx_queues_);
  if (const int status = rte_eth_dev_rss_reta_update(device_, table.data(), size); status < 0) {
    log::warning("device {} spreads traffic to its control queue too: {}", device_,
                 error_text(-status));
  }
}

void Port::serve_a_twin() {
  if (std::exchange(serves_a_twin_, true)) return;
  rte_eth_allmulticast_enable(device_);
  if (kernel_link_ && !kernel_link_->has_addresses()) kernel_link_->silence();
}

std::optional<int> Port::numa_node() const {
  const int node = rte_eth_dev_socket_id(device_);
  return node < 0 ? std::nullopt : std::optional(node);
}

bool Port::is_up() const {
  rte_eth_link link{};
  rte_eth_link_get_nowait(device_, &link);
  return link.link_status == RTE_ETH_LINK_UP && (!kernel_link_ || kernel_link_->is_up());
}

stats::PortStatus Port::status() const {
  rte_eth_link link{};
  rte_eth_stats counts{};
  rte_eth_link_get_nowait(device_, &link);
  rte_eth_stats_get(device_, &counts);
  return {.driver = driver_,
          .mac = mac_,
          .link_up = is_up(),
          .speed_mbps = link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed,
          .rx_queues = rx_queues_,
          .tx_queues = tx_queues_,
          .rx_bytes = counts.ibytes,
          .tx_bytes = counts.obytes,
          .rx_missed = counts.imissed,
          .rx_errors = counts.ierrors,
          .rx_no_buffer = counts.rx_nombuf,
          .tx_errors = counts.oerrors};
}

}  // namespace segue::dataplane
