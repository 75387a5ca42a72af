// The shared-memory file through which `segue explain`, `trace` and `capture` reach the data plane.
// The file holds packet contents, so only the data plane's own user can open it.
#pragma once

#include "lib/base/atomic.hpp"
#include "lib/base/mapping.hpp"
#include "lib/classify/rule.hpp"
#include "lib/stats/classifier.hpp"
#include "lib/trace/trace_record.hpp"

namespace segue::trace {

/// Selects what the lcores record.
struct TraceFilter {
  enum class Kind : std::uint8_t { none, trace_records, frames };

  Kind kind = Kind::none;
  std::uint32_t serial = 0;
  Match match{};  ///< When capturing frames, only the port is matched.
};

/// One entry of a worker's ring: a trace record or a captured frame.
struct Sample {
  enum class Kind : std::uint8_t { trace_record, received, sent };

  ByteView content() const {
    return ByteView(octets).first(std::min<std::size_t>(size, octets.size()));
  }

  std::uint32_t serial;  ///< The serial of the filter that selected this sample.
  Kind kind;
  PortId port;
  std::int64_t time;   ///< In nanoseconds since 1970.
  std::uint32_t size;  ///< The original size. The content is truncated to fit in `octets`.
  std::array<std::uint8_t, 2048> octets;
};
static_assert(sizeof(TraceRecord) <= sizeof(Sample::octets));

/// A single-producer queue from one lcore to the trace client. All zeros is an empty queue.
class WorkerRing {
 public:
  static constexpr std::size_t capacity = 2048;

  /// Calls `fill` with the next free sample. If the queue is full, counts the sample as lost.
  void push(auto fill) {
    if (written_ - load_acquire(read_) >= samples_.size()) return store_release(lost_, lost_ + 1);
    fill(samples_[written_ % samples_.size()]);
    store_release(written_, written_ + 1);
  }

  /// Returns null if the queue is empty.
  const Sample* front() const {
    return read_ != load_acquire(written_) ? &samples_[read_ % samples_.size()] : nullptr;
  }
  void pop() { store_release(read_, read_ + 1); }

  std::uint64_t lost() const { return load_acquire(lost_); }

 private:
  alignas(cache_line) std::uint64_t written_;
  std::uint64_t lost_;
  alignas(cache_line) std::uint64_t read_;
  alignas(cache_line) std::array<Sample, capacity> samples_;
};

/// The request and reply of a dry run, which passes a frame through the engine without sending or
/// counting it.
struct DryRunMailbox {
  static constexpr std::size_t largest_frame = 9618;

  std::uint32_t asked;     ///< The client increments this after writing the request.
  std::uint32_t answered;  ///< The data plane sets this to `asked` after writing the reply.
  PortId port;
  std::uint16_t size;
  std::array<std::uint8_t, largest_frame> frame;
  TraceRecord answer;
  stats::FixedText error;
};

struct alignas(cache_line) ChannelHeader {
  std::array<char, 8> magic;
  std::uint32_t version;
  bool has_ports;  ///< Whether frames can be recorded.

  TraceFilter filter;
  /// The client sets this to the filter's serial once the filter is complete.
  std::uint32_t requested_serial;
  std::uint32_t active_serial;  ///< The serial of the filter that the lcores are using.
  /// The client keeps incrementing this. If it stops, the filter expires.
  std::uint64_t heartbeat;
  DryRunMailbox dry_run;
};

class TraceChannel {
 public:
  static Result<TraceChannel> create(const std::string& path, unsigned workers, bool has_ports);
  static Result<TraceChannel> open(const std::string& path);

  ChannelHeader& header() const { return *file_.at<ChannelHeader>(); }
  std::span<WorkerRing> rings() const {
    return {file_.at<WorkerRing>(sizeof(ChannelHeader)),
            (file_.size() - sizeof(ChannelHeader)) / sizeof(WorkerRing)};
  }

  /// Allocates the pages of the per-worker rings, which use no memory until then.
  Result<> populate_rings() const { return file_.populate(0, file_.size()); }

  bool is_file(const std::string& path) const { return file_.is_file(path); }

 private:
  explicit TraceChannel(Mapping file) : file_(std::move(file)) {}

  Mapping file_;
};

}  // namespace segue::trace
