#pragma once

#include <memory>
#include <thread>
#include <vector>

#include "dataplane/engine/engine.hpp"
#include "dataplane/host/punt.hpp"
#include "dataplane/host/taps.hpp"

namespace segue::dataplane {

/// The thread that moves frames between the lcores' queues and the TAPs, and so makes the system
/// calls that lcores must not. An lcore cannot wake it either, so it looks every 2 ms at least.
class HostPath : Pinned {
 public:
  HostPath(Engine& engine, const Taps& taps, std::uint32_t rate);

  Punt& punt(unsigned worker) { return *punts_[worker]; }

  /// What the host sends, each frame with its VLAN's tag. One lcore is to empty it.
  FrameQueue& outbound() { return outbound_; }

 private:
  using Clock = std::chrono::steady_clock;

  void run(const std::stop_token& stop);
  bool deliver_most_urgent();
  void deliver(HostClass kind);
  void learn_path_mtu(ByteView packet);
  bool collect(Clock::duration patience);
  void collect_from(InterfaceId id);
  void count_drop(DropReason reason);

  Engine& engine_;
  const Taps& taps_;
  std::vector<std::unique_ptr<Punt>> punts_;
  FrameQueue outbound_;
  HostFrame frame_;
  Clock::time_point may_learn_;
  std::jthread thread_;
};

}  // namespace segue::dataplane
