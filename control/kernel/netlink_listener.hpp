// The netlink I/O that keeps each VRF's netlink cache up to date.
#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "control/kernel/vrf_interfaces.hpp"

namespace asio {
class io_context;
}

namespace segue::kernel {

/// Owns one netlink socket in each namespace that has TAPs. Besides updating the netlink caches, it
/// asks the kernel to resolve the neighbors that the headend needs, and to keep known neighbors
/// fresh.
class NetlinkListener : Pinned {
 public:
  using Clock = std::chrono::steady_clock;

  /// `changed` is called when the headend has work.
  NetlinkListener(asio::io_context& io, const config::Config& config,
                  std::deque<control::VrfInterfaces>& vrfs, const control::Underlay& underlay,
                  std::function<void()> changed);
  ~NetlinkListener();

  /// Call when the headend has attached to a data plane. If the process can no longer enter a
  /// namespace, the socket that is already open there is reused.
  void open_sockets();
  bool has_taps() const;

  /// Call several times a second.
  void tick(Clock::time_point now);

 private:
  class Subscription;

  void resolve_missing_neighbors();

  asio::io_context& io_;
  const config::Config& config_;
  std::deque<control::VrfInterfaces>& vrfs_;
  const control::Underlay& underlay_;
  std::function<void()> changed_;
  /// Indexed by VRF; null for a VRF without TAPs.
  std::vector<std::shared_ptr<Subscription>> subscriptions_;
  /// The neighbors whose resolution was requested in the current second.
  absl::flat_hash_set<control::Gateway> requested_;
  Clock::time_point second_ends_;
};

}  // namespace segue::kernel
