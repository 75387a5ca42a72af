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

namespace segue::host {

/// The netlink sockets, one in each namespace that has twins. They feed the headend's mirrors, and
/// have the kernel find the neighbors that the headend needs, and keep those that it has.
class Watcher : Pinned {
 public:
  using Clock = std::chrono::steady_clock;

  /// `changed` is called when the headend has work.
  Watcher(asio::io_context& io, const config::Config& config, std::deque<control::Attachment>& vrfs,
          const control::Underlay& underlay, std::function<void()> changed);
  ~Watcher();

  /// Call it when the headend has attached to a data plane. Where it may no longer enter a
  /// namespace, it keeps the socket that it has there.
  void follow_the_twins();
  bool has_twins() const;

  /// Call it some times a second.
  void tick(Clock::time_point now);

 private:
  class Feed;

  void seek_missing_neighbors();

  asio::io_context& io_;
  const config::Config& config_;
  std::deque<control::Attachment>& vrfs_;
  const control::Underlay& underlay_;
  std::function<void()> changed_;
  std::vector<std::shared_ptr<Feed>> feeds_;      ///< By VRF; null where it has no twin.
  absl::flat_hash_set<control::Gateway> sought_;  ///< In this second.
  Clock::time_point second_ends_;
};

}  // namespace segue::host
