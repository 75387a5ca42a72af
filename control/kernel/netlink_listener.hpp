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

/// The netlink sockets, one in each namespace that has TAPs. They feed the headend's mirrors, and
/// have the kernel find the neighbors that the headend needs, and keep those that it has.
class NetlinkListener : Pinned {
 public:
  using Clock = std::chrono::steady_clock;

  /// `changed` is called when the headend has work.
  NetlinkListener(asio::io_context& io, const config::Config& config,
                  std::deque<control::VrfInterfaces>& vrfs, const control::Underlay& underlay,
                  std::function<void()> changed);
  ~NetlinkListener();

  /// Call it when the headend has attached to a data plane. Where it may no longer enter a
  /// namespace, it keeps the socket that it has there.
  void open_sockets();
  bool has_taps() const;

  /// Call it some times a second.
  void tick(Clock::time_point now);

 private:
  class Subscription;

  void seek_missing_neighbors();

  asio::io_context& io_;
  const config::Config& config_;
  std::deque<control::VrfInterfaces>& vrfs_;
  const control::Underlay& underlay_;
  std::function<void()> changed_;
  std::vector<std::shared_ptr<Subscription>> subscriptions_;  ///< By VRF; null where it has no TAP.
  absl::flat_hash_set<control::Gateway> sought_;              ///< In this second.
  Clock::time_point second_ends_;
};

}  // namespace segue::kernel
