#include "dataplane/trace/recorder.hpp"

#include <chrono>
#include <cstring>

#include "dataplane/packet/buffer.hpp"

namespace segue::dataplane {

void Recorder::stamp(trace::Sample& sample, trace::Sample::Kind kind, std::uint32_t size) const {
  sample.serial = filter_.serial;
  sample.kind = kind;
  sample.time = std::chrono::system_clock::now().time_since_epoch() / std::chrono::nanoseconds(1);
  sample.size = size;
}

void Recorder::record(unsigned worker, const trace::TraceRecord& trace_record) const {
  rings_[worker].push([&](trace::Sample& sample) {
    stamp(sample, trace::Sample::Kind::trace_record, sizeof trace_record);
    std::memcpy(sample.octets.data(), &trace_record, sizeof trace_record);
  });
}

void Recorder::record(unsigned worker, trace::Sample::Kind kind, PortId port,
                      std::span<rte_mbuf* const> frames) const {
  if (filter_.kind != trace::TraceFilter::Kind::frames || filter_.match.port.value_or(port) != port)
    return;
  for (const rte_mbuf* frame : frames) {
    rings_[worker].push([&](trace::Sample& sample) {
      stamp(sample, kind, frame->pkt_len);
      sample.port = port;
      copy_out(*frame, 0, static_cast<std::uint32_t>(sample.content().size()),
               sample.octets.data());
    });
  }
}

}  // namespace segue::dataplane
