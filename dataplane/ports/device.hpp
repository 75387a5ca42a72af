// The control operations of a DPDK Ethernet device, with workarounds for drivers' quirks.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "dataplane/ports/buffer_plan.hpp"
#include "lib/base/utility.hpp"
#include "lib/config/interfaces.hpp"
#include "lib/stats/ports.hpp"

struct rte_device;

namespace segue::dataplane {

/// One DPDK Ethernet device, from its probe to its removal. Only one thread at a time may call it,
/// and some calls block for seconds.
class Device : Pinned {
 public:
  enum class Event : std::uint8_t {
    link,
    recovering,  ///< The driver is recovering the device. Make no calls until the next event.
    reset,       ///< The device has lost its queues.
    removed,
  };

  /// May be called on any thread, and must not block.
  using Listener = std::function<void(Event)>;

  struct Link {
    bool is_up = false;
    std::uint32_t speed_mbps = 0;
  };

  /// `settings` must outlive the device.
  static Result<std::unique_ptr<Device>> probe(const config::Port& settings, Listener listener);
  ~Device();

  QueueLimits queue_limits() const;

  /// If the device refuses the layout, this may be called again with another.
  Result<> configure(const QueueLayout& queues);

  /// Requires a successful configure().
  PortRings rings() const;

  /// Sets up the queues and starts the device, which then receives frames addressed to `mac`.
  Result<> start(rte_mempool* buffers, const MacAddress& mac);
  void stop();

  /// Makes RSS tell apart the flows in a tunnel, if the started device can. Returns what it hashes.
  stats::Spreading hash_tunnel_flows() const;

  /// These three functions require a started device.
  Result<> keep_rss_off_the_control_queue() const;
  Result<> receive_vlans(std::span<const std::uint16_t> ids) const;
  Result<> receive_multicast(std::span<const MacAddress> groups) const;

  /// Returns false if the device needs a list of groups from receive_multicast() instead.
  bool receive_all_multicast() const;

  Link link() const;
  std::optional<stats::DeviceCounters> counters() const;

  std::uint16_t id() const { return id_; }
  const std::string& driver_name() const { return driver_name_; }
  const host::Driver& driver() const { return host::Driver::named(driver_name_); }
  MacAddress own_mac() const;
  unsigned kernel_index() const;  ///< The ifindex of the underlying Linux interface, or 0.
  std::uint64_t rss_types() const { return rss_types_; }
  bool sends_chains() const { return sends_chains_; }
  bool has_link_interrupts() const { return has_link_interrupts_; }

 private:
  Device(const config::Port& settings, std::uint16_t id, Listener listener);

  Result<> check_limits() const;
  bool filters_vlans() const;
  Result<> receive_unicast(const MacAddress& mac) const;
  void listen(bool on);

  const config::Port& settings_;
  std::uint16_t id_;
  Listener listener_;
  bool is_nic_;
  rte_device* bus_device_ = nullptr;
  std::string driver_name_;
  std::uint16_t largest_rss_table_ = 0;
  QueueLayout queues_;
  std::uint64_t rss_types_ = 0;
  bool sends_chains_ = false;
  bool has_link_interrupts_ = false;
  bool is_started_ = false;
};

}  // namespace segue::dataplane
