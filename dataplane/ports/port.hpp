#pragma once

#include <atomic>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>

#include "dataplane/ports/device.hpp"
#include "dataplane/ports/kernel_link.hpp"

namespace segue::dataplane {

/// What a worker reads each time that it is about to use a port: DPDK's id of the device, or
/// `closed`. It must not keep the id past its next quiescent state.
struct alignas(cache_line) PortGate {
  static constexpr std::uint16_t closed = std::numeric_limits<std::uint16_t>::max();

  std::atomic<std::uint16_t> receiving = closed;
  std::atomic<std::uint16_t> sending = closed;
  std::atomic<bool> is_up = false;
};

/// A configured port. It outlasts its device, which can be closed and opened again, and keeps the
/// MAC address and the queues that it first had. Calls are for one thread at a time, unless they
/// say otherwise.
class Port : Pinned {
 public:
  /// Opens the device and chooses its queues. `config` must outlive the port.
  static Result<std::unique_ptr<Port>> open(const config::DataplaneConfig& config, PortId id,
                                            unsigned workers);
  ~Port();

  /// `own` is the pool that the device is to receive into, if not `shared`.
  Result<> start(rte_mempool* shared, const std::optional<PoolShape>& own);

  /// Takes in the multicast that Linux needs, and leaves it only the TAP to answer on.
  void enable_tap();

  /// Whether the device must be told of each multicast group.
  bool filters_multicast() const { return filters_multicast_; }

  /// Tells the workers whether the link is up. The listener of on_failure() may call it too.
  void set_link(bool is_up);

  /// Turns the workers away. Once each has passed a quiescent state, the device may be closed.
  void withdraw();
  void close();
  Result<> reopen();

  /// `listener` is told, on DPDK's thread, when the link has gone down or the device has failed.
  void on_failure(std::function<void()> listener);

  /// The last event from the device that was not about its link.
  std::optional<Device::Event> failure() const;

  /// Both are null while it is closed. The link is also null unless the device works through a
  /// Linux interface.
  Device* device() const { return device_.get(); }
  KernelLink* kernel_link() const { return kernel_link_.get(); }

  const config::Port& settings() const { return settings_; }
  const PortGate& gate() const { return gate_; }
  const QueueLayout& queues() const { return queues_; }
  const MacAddress& mac() const { return mac_; }
  std::optional<int> numa_node() const { return numa_node_; }
  const host::Driver& driver() const { return *driver_; }
  bool leaves_checksums_unfinished() const { return leaves_checksums_unfinished_; }

  /// For packets that are to leave by this port.
  rte_mempool* buffers() const { return shared_; }

  /// Why some of its VLANs are not received; or empty.
  const std::string& vlan_error() const { return vlan_error_; }

 private:
  /// A pool of which the driver will keep some buffers for good.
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
  void hear(Device::Event event);

  PortGate gate_;
  const config::Port& settings_;
  std::vector<std::uint16_t> vlans_;
  const host::Driver* driver_ = nullptr;
  QueueLayout queues_;
  MacAddress mac_;
  std::optional<int> numa_node_;
  bool leaves_checksums_unfinished_ = false;
  bool has_tap_ = false;
  bool silences_linux_ = false;
  bool filters_multicast_ = false;
  std::string vlan_error_;

  rte_mempool* shared_ = nullptr;
  std::optional<PoolShape> own_shape_;
  std::vector<OwnPool> own_pools_;  ///< The last is the present device's.

  mutable std::mutex hearing_;  ///< For the next three.
  std::function<void()> listener_;
  std::optional<Device::Event> failure_;
  const Device* interrupting_ = nullptr;  ///< The device, while its link can be read at any time.

  std::unique_ptr<Device> device_;
  std::unique_ptr<KernelLink> kernel_link_;
};

}  // namespace segue::dataplane
