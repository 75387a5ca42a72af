#pragma once

#include "dataplane/engine/engine.hpp"

namespace segue::dataplane {

/// The data plane's side of the desk. It must outlast the engine's forwarders.
class TraceServer {
 public:
  TraceServer(Engine& engine, trace::TraceChannel trace_channel)
      : engine_(engine), channel_(std::move(trace_channel)) {}

  /// For the thread that programs the engine, some tens of times a second.
  void poll();

 private:
  void update_filter();
  void answer();

  Engine& engine_;
  trace::TraceChannel channel_;
  std::uint32_t active_serial_ = 0;
  std::uint64_t heartbeat_ = 0;
  std::chrono::steady_clock::time_point expires_at_;
};

}  // namespace segue::dataplane
