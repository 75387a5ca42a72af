// A configured port, and the gate through which the workers reach its device.
#pragma once

#include <atomic>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>

#include "dataplane/ports/device.hpp"
#include "dataplane/ports/kernel_link.hpp"
#include "lib/config/dataplane_config.hpp"

namespace segue::dataplane {

/// A worker reads the gate each time before it uses a port, and gets DPDK's id of the device or
/// `closed`. The worker must not keep the id past its next RCU quiescent state.
struct alignas(cache_line) PortGate {
  static constexpr std::uint16_t closed = std::numeric_limits<std::uint16_t>::max();

  std::atomic<std::uint16_t> receiving = closed;
  std::atomic<std::uint16_t> sending = closed;
  std::atomic<bool> is_up = false;
};

/// A port outlives its device, which can be closed and reopened, and keeps its original MAC address
/// and queues. Only one thread at a time may call it, unless a function says otherwise.
class Port : Pinned {
 public:
  /// Opens the device and chooses its queues. `config` must outlive the port.
  static Result<std::unique_ptr<Port>> open(const config::DataplaneConfig& config, PortId id,
                                            unsigned workers);
  ~Port();

  /// The device receives into a pool of its own if `own` is given, and otherwise into `shared`.
  Result<> start(rte_mempool* shared, const std::optional<PoolShape>& own);

  /// Prepares the port for a TAP: receives the multicast that Linux needs, and stops Linux from
  /// answering on the underlying interface.
  void enable_tap();

  /// Whether the device needs an explicit list of multicast groups.
  bool filters_multicast() const { return filters_multicast_; }

  /// Tells the workers whether the link is up. The listener given to on_failure() may also call it.
  void set_link(bool is_up);

  /// Closes the gate. The device may be closed once every worker has passed a quiescent state.
  void close_gate();
  void close();
  Result<> reopen();

  /// `listener` is called on DPDK's thread when the link goes down or the device fails.
  void on_failure(std::function<void()> listener);

  /// Returns the device's last event other than a link change, if any.
  std::optional<Device::Event> failure() const;

  /// Both return null while the port is closed. kernel_link() is also null unless the device works
  /// through a Linux interface.
  Device* device() const { return device_.get(); }
  KernelLink* kernel_link() const { return kernel_link_.get(); }

  const config::Port& settings() const { return settings_; }
  const PortGate& gate() const { return gate_; }
  const QueueLayout& queues() const { return queues_; }
  stats::Spreading spreading() const { return spreading_; }  ///< What the device's RSS does.
  const MacAddress& mac() const { return mac_; }
  std::optional<int> numa_node() const { return numa_node_; }
  const host::Driver& driver() const { return *driver_; }
  bool leaves_checksums_unfinished() const { return leaves_checksums_unfinished_; }

  /// The pool from which to allocate packets that Segue generates for this port.
  rte_mempool* buffers() const { return shared_; }

  /// Returns why some of the port's VLANs are not received, or an empty string.
  const std::string& vlan_error() const { return vlan_error_; }

 private:
  /// The pool of a device that shares buffers with the kernel. Its driver never returns `kept` of
  /// the buffers.
  struct OwnPool {
    BufferPool pool;
    unsigned kept = std::numeric_limits<unsigned>::max();
  };

  Port(const config::DataplaneConfig& config, PortId id);

  Result<> probe();
  Result<> choose_queues(unsigned workers);
  Result<> start_device();
  Result<rte_mempool*> receiving_pool();
  void receive_host_multicast();
  void on_device_event(Device::Event event);

  PortGate gate_;
  const config::Port& settings_;
  std::vector<std::uint16_t> vlans_;
  const host::Driver* driver_ = nullptr;
  QueueLayout queues_;
  stats::Spreading spreading_{};
  MacAddress mac_;
  std::optional<int> numa_node_;
  bool leaves_checksums_unfinished_ = false;
  bool has_tap_ = false;
  bool suppresses_linux_replies_ = false;
  bool filters_multicast_ = false;
  std::string vlan_error_;

  rte_mempool* shared_ = nullptr;
  std::optional<PoolShape> own_shape_;
  std::vector<OwnPool> own_pools_;  ///< The last pool belongs to the current device.

  mutable std::mutex event_mutex_;  ///< Guards the next three members.
  std::function<void()> listener_;
  std::optional<Device::Event> failure_;
  /// The device, while it is running with link interrupts. Its link can then be read at any time.
  const Device* interrupt_device_ = nullptr;

  std::unique_ptr<Device> device_;
  std::unique_ptr<KernelLink> kernel_link_;
};

}  // namespace segue::dataplane
