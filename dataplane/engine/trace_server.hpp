// The data plane's side of the trace channel: it applies trace filters and answers dry runs.
#pragma once

#include "dataplane/engine/engine.hpp"

namespace segue::dataplane {

/// A TraceServer must outlive the engine's forwarders, which write to its channel.
class TraceServer {
 public:
  TraceServer(Engine& engine, trace::TraceChannel trace_channel)
      : engine_(engine), channel_(std::move(trace_channel)) {}

  /// Call this from the thread that programs the engine, some tens of times a second.
  void poll();

 private:
  void update_filter();
  void answer_dry_run();

  Engine& engine_;
  trace::TraceChannel channel_;
  std::uint32_t active_serial_ = 0;
  std::uint64_t heartbeat_ = 0;
  std::chrono::steady_clock::time_point expires_at_;
};

}  // namespace segue::dataplane
