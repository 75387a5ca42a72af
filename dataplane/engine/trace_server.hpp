#pragma once

#include "dataplane/engine/engine.hpp"

namespace segue::dataplane {

/// The data plane's side of the desk. It must outlast the engine's forwarders.
class Clerk {
 public:
  Clerk(Engine& engine, trace::Desk desk) : engine_(engine), desk_(std::move(desk)) {}

  /// For the thread that programs the engine, some tens of times a second.
  void attend();

 private:
  void follow_the_order();
  void answer();

  Engine& engine_;
  trace::Desk desk_;
  std::uint32_t in_force_ = 0;
  std::uint64_t heartbeat_ = 0;
  std::chrono::steady_clock::time_point lapses_;
};

}  // namespace segue::dataplane
