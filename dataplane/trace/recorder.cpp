#include "dataplane/trace/recorder.hpp"

#include <chrono>
#include <cstring>

#include "dataplane/packet/buffer.hpp"

namespace segue::dataplane {

void Recorder::stamp(trace::Record& record, trace::Record::Kind kind, std::uint32_t size) const {
  record.serial = order_.serial;
  record.kind = kind;
  record.time = std::chrono::system_clock::now().time_since_epoch() / std::chrono::nanoseconds(1);
  record.size = size;
}

void Recorder::record(unsigned worker, const trace::Passage& passage) const {
  lanes_[worker].push([&](trace::Record& record) {
    stamp(record, trace::Record::Kind::passage, sizeof passage);
    std::memcpy(record.octets.data(), &passage, sizeof passage);
  });
}

void Recorder::record(unsigned worker, trace::Record::Kind kind, PortId port,
                      std::span<rte_mbuf* const> frames) const {
  if (order_.kind != trace::Order::Kind::frames || order_.match.port.value_or(port) != port) return;
  for (const rte_mbuf* frame : frames) {
    lanes_[worker].push([&](trace::Record& record) {
      stamp(record, kind, frame->pkt_len);
      record.port = port;
      copy_out(*frame, 0, static_cast<std::uint32_t>(record.content().size()),
               record.octets.data());
    });
  }
}

}  // namespace segue::dataplane
