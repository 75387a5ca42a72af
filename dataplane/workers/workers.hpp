// The workers: the poll-mode lcores that forward packets.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "dataplane/engine/engine.hpp"
#include "dataplane/host/host_path.hpp"
#include "dataplane/ports/port.hpp"
#include "dataplane/workers/spreader.hpp"

namespace segue::dataplane {

/// Each worker receives a burst, passes it through the engine and sends it. The workers start to
/// poll once the engine is forwarding, and stop when this object is destroyed.
class Workers : Pinned {
 public:
  /// The most packets that one poll takes.
  static constexpr std::uint16_t burst_size = Spreader::max_burst;

  static Result<std::unique_ptr<Workers>> start(const Engine& engine,
                                                std::span<const std::unique_ptr<Port>> ports,
                                                HostPath& host, config::Idle idle);
  ~Workers();

 private:
  class Worker;

  Workers() = default;

  alignas(cache_line) std::atomic<bool> stopping_ = false;
  std::map<PortId, Spreader> spreaders_;  ///< For the ports with software RSS.
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace segue::dataplane
