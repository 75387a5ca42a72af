// The shared-memory file through which `segue explain`, `trace` and `capture` reach the data plane.
// Only the data plane's own user can open it, since it holds packets.
#pragma once

#include "lib/base/atomic.hpp"
#include "lib/base/mapping.hpp"
#include "lib/classify/rule.hpp"
#include "lib/stats/classifier.hpp"
#include "lib/trace/trace_record.hpp"

namespace segue::trace {

/// What the lcores are to record.
struct Order {
  enum class Kind : std::uint8_t { none, passages, frames };

  Kind kind = Kind::none;
  std::uint32_t serial = 0;
  Match match{};  ///< For frames, only the port counts.
};

struct Record {
  enum class Kind : std::uint8_t { passage, received, sent };

  ByteView content() const {
    return ByteView(octets).first(std::min<std::size_t>(size, octets.size()));
  }

  std::uint32_t serial;  ///< Of its order.
  Kind kind;
  PortId port;
  std::int64_t time;   ///< In nanoseconds since 1970.
  std::uint32_t size;  ///< What there was. No more than fits is kept.
  std::array<std::uint8_t, 2048> octets;
};
static_assert(sizeof(Passage) <= sizeof(Record::octets));

/// A queue from one lcore to the reader. It starts as zeros.
class Lane {
 public:
  static constexpr std::size_t capacity = 2048;

  /// `fill` is given a record, unless the queue is full.
  void push(auto fill) {
    if (written_ - load_acquire(read_) >= records_.size()) return store_release(lost_, lost_ + 1);
    fill(records_[written_ % records_.size()]);
    store_release(written_, written_ + 1);
  }

  /// Null if it is empty.
  const Record* front() const {
    return read_ != load_acquire(written_) ? &records_[read_ % records_.size()] : nullptr;
  }
  void pop() { store_release(read_, read_ + 1); }

  std::uint64_t lost() const { return load_acquire(lost_); }

 private:
  alignas(cache_line) std::uint64_t written_;
  std::uint64_t lost_;
  alignas(cache_line) std::uint64_t read_;
  alignas(cache_line) std::array<Record, capacity> records_;
};

/// A frame that is to pass through the engine without a trace, and what became of it.
struct Question {
  static constexpr std::size_t largest_frame = 9618;

  std::uint32_t asked;  ///< Raised when the rest is there, as is the next.
  std::uint32_t answered;
  PortId port;
  std::uint16_t size;
  std::array<std::uint8_t, largest_frame> frame;
  Passage answer;
  stats::Remark error;
};

struct alignas(cache_line) DeskTop {
  std::array<char, 8> magic;
  std::uint32_t version;
  bool has_ports;  ///< Whether frames can be recorded.

  Order order;
  std::uint32_t ordered;    ///< The serial of the order, once that is whole.
  std::uint32_t in_force;   ///< That of the one that the lcores have.
  std::uint64_t heartbeat;  ///< An order lapses while its reader does not raise this.
  Question question;
};

class Desk {
 public:
  static Result<Desk> create(const std::string& path, unsigned workers, bool has_ports);
  static Result<Desk> open(const std::string& path);

  DeskTop& top() const { return *file_.at<DeskTop>(); }
  std::span<Lane> lanes() const {
    return {file_.at<Lane>(sizeof(DeskTop)), (file_.size() - sizeof(DeskTop)) / sizeof(Lane)};
  }

  /// The lanes take no memory until then.
  Result<> back_lanes() const { return file_.populate(0, file_.size()); }

  bool is_file(const std::string& path) const { return file_.is_file(path); }

 private:
  explicit Desk(Mapping file) : file_(std::move(file)) {}

  Mapping file_;
};

}  // namespace segue::trace
