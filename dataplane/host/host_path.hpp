// The host path, which connects the lcores to the Linux network stack through the TAPs.
#pragma once

#include <memory>
#include <thread>
#include <vector>

#include "dataplane/engine/engine.hpp"
#include "dataplane/host/punt.hpp"
#include "dataplane/host/taps.hpp"

namespace segue::dataplane {

/// The thread that moves frames between the lcores' queues and the TAPs, and so makes the system
/// calls that lcores must avoid. Waking it would be a system call too, so it polls the queues at
/// least every 2 ms.
class HostPath : Pinned {
 public:
  HostPath(Engine& engine, const Taps& taps, std::uint32_t rate);

  Punt& punt(unsigned worker) { return *punts_[worker]; }

  /// Frames that the host sends, with their VLAN tags added. Exactly one lcore must drain the
  /// queue.
  FrameQueue& outbound() { return outbound_; }

 private:
  using Clock = std::chrono::steady_clock;

  void run(const std::stop_token& stop);
  bool deliver_highest_priority();
  void deliver(HostClass kind);
  void learn_path_mtu(ByteView packet);
  bool collect(Clock::duration max_wait);
  void collect_from(InterfaceId id);
  void count_drop(DropReason reason);

  Engine& engine_;
  const Taps& taps_;
  std::vector<std::unique_ptr<Punt>> punts_;
  FrameQueue outbound_;
  HostFrame frame_;
  Clock::time_point next_mtu_learning_;
  std::jthread thread_;
};

}  // namespace segue::dataplane
