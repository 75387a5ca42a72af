#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "dataplane/io/buffer_pool.hpp"
#include "dataplane/io/kernel_link.hpp"
#include "lib/config/config.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

/// A DPDK Ethernet device, running. It has a queue for each worker where the device allows it.
class Port : Pinned {
 public:
  static Result<std::unique_ptr<Port>> open(const config::Port& settings, unsigned workers);
  ~Port();

  /// The memory that open() is expected to take.
  static std::size_t footprint(const config::Port& settings, unsigned workers);

  std::uint16_t device() const { return device_; }
  std::uint16_t rx_queues() const { return rx_queues_; }  ///< Without the control queue.
  bool has_control_queue() const { return has_control_queue_; }
  std::uint64_t rss_types() const { return rss_types_; }
  std::uint16_t tx_queues() const { return tx_queues_; }
  const MacAddress& mac() const { return mac_; }

  rte_mempool* buffers() const { return buffers_->get(); }
  bool sends_chains() const { return sends_chains_; }
  bool leaves_checksums_unfinished() const { return leaves_checksums_unfinished_; }

  /// Null unless the device works through a Linux interface.
  const KernelLink* kernel_link() const { return kernel_link_.get(); }

  /// Takes in the multicast that Linux needs, and leaves it only the twin to answer on.
  void serve_a_twin();

  /// The NUMA node of the device, if it has one.
  std::optional<int> numa_node() const;

  bool is_up() const;
  stats::PortStatus status() const;

 private:
  explicit Port(std::uint16_t device) : device_(device) {}

  void prepare_kernel_link(const config::Port& settings);
  Result<> configure(const config::Port& settings, unsigned workers);
  Result<> set_up_queues(const config::Port& settings, unsigned workers);
  Result<> start(const config::Port& settings);
  void keep_rss_off_the_control_queue() const;
  std::uint16_t all_rx_queues() const {
    return static_cast<std::uint16_t>(rx_queues_ + (has_control_queue_ ? 1 : 0));
  }

  std::uint16_t device_;
  std::uint16_t rx_queues_ = 0;
  std::uint16_t tx_queues_ = 0;
  std::uint64_t rss_types_ = 0;
  bool has_control_queue_ = false;
  bool sends_chains_ = false;
  bool leaves_checksums_unfinished_ = false;
  bool serves_a_twin_ = false;
  MacAddress mac_;
  stats::Name driver_{};
  std::optional<BufferPool> buffers_;
  std::unique_ptr<KernelLink> kernel_link_;
};

}  // namespace segue::dataplane
