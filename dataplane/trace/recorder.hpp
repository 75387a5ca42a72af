// Writes trace records and captured frames to the trace channel's per-worker rings.
#pragma once

#include "lib/trace/channel.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// The active trace filter, as the lcores use it. While there is none, tracing costs them only a
/// null check for each burst.
class Recorder {
 public:
  Recorder(const trace::TraceFilter& filter, std::span<trace::WorkerRing> rings)
      : filter_(filter), rings_(rings) {}

  const trace::TraceFilter& filter() const { return filter_; }

  void record(unsigned worker, const trace::TraceRecord& trace_record) const;

  /// Captures frames. Does nothing unless the filter asks for the frames of this port.
  void record(unsigned worker, trace::Sample::Kind kind, PortId port,
              std::span<rte_mbuf* const> frames) const;

 private:
  void stamp(trace::Sample& sample, trace::Sample::Kind kind, std::uint32_t size) const;

  trace::TraceFilter filter_;
  std::span<trace::WorkerRing> rings_;
};

}  // namespace segue::dataplane
