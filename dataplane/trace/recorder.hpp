#pragma once

#include "lib/trace/channel.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// An order, as the lcores carry it out. While there is none, they pay one test for each burst.
class Recorder {
 public:
  Recorder(const trace::TraceFilter& filter, std::span<trace::WorkerRing> rings)
      : filter_(filter), rings_(rings) {}

  const trace::TraceFilter& filter() const { return filter_; }

  void record(unsigned worker, const trace::TraceRecord& trace_record) const;

  /// It leaves out what the order does not ask for.
  void record(unsigned worker, trace::Sample::Kind kind, PortId port,
              std::span<rte_mbuf* const> frames) const;

 private:
  void stamp(trace::Sample& sample, trace::Sample::Kind kind, std::uint32_t size) const;

  trace::TraceFilter filter_;
  std::span<trace::WorkerRing> rings_;
};

}  // namespace segue::dataplane
