#pragma once

#include <chrono>
#include <deque>

#include "dataplane/engine.hpp"
#include "dataplane/host/twins.hpp"
#include "dataplane/io/port.hpp"
#include "dataplane/offload/offload.hpp"

namespace segue::dataplane {

/// Keeps the engine, the twins and `segue show` abreast of the ports and lcores, and the ports
/// abreast of the classifier.
class Monitor : Pinned {
 public:
  static constexpr std::chrono::milliseconds link_interval{10};

  Monitor(Engine& engine, std::span<const std::unique_ptr<Port>> ports, Twins& twins);

  /// Call it at least every `link_interval`. True if it has more to do at once.
  bool look();

 private:
  void measure_load(std::uint64_t ticks);

  Engine& engine_;
  std::span<const std::unique_ptr<Port>> ports_;
  Twins& twins_;
  std::vector<std::unique_ptr<FlowDevice>> devices_;
  std::deque<Offload> offloads_;
  std::string classifier_error_;
  std::chrono::steady_clock::time_point links_due_;
  std::chrono::steady_clock::time_point due_;
  std::uint64_t second_began_;
  std::array<std::uint64_t, stats::max_workers> busy_before_{};
};

}  // namespace segue::dataplane
