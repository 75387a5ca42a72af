#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "lib/base/atomic.hpp"
#include "lib/base/utility.hpp"

namespace segue::ring {

using Message = std::array<std::uint8_t, 64>;

/// Counts the messages that have passed through a queue. It never wraps.
using Position = std::uint64_t;

/// A lock-free queue for one producer and one consumer, laid out for shared memory, where it
/// starts as zeros. All of its state is in that memory, so either side can be replaced.
class Queue {
 public:
  static constexpr std::size_t capacity = 16384;

  Position written() const { return load_acquire(written_); }
  Position consumed() const { return load_acquire(consumed_); }

  std::size_t room() const {
    const Position used = written() - consumed();
    return used > capacity ? 0 : capacity - used;
  }

  /// Appends all of `messages` or none. They appear together, after they are written, so a
  /// producer that dies in here leaves no trace.
  bool push(std::span<const Message> messages) {
    if (messages.size() > room()) return false;
    Position position = written();
    for (const Message& message : messages) slots_[position++ % capacity] = message;
    store_release(written_, position);
    return true;
  }

  /// A copy of a message between consumed() and written(). Checks on a copy stay true whatever
  /// the other process does next.
  Message at(Position position) const { return slots_[position % capacity]; }

  /// Hands the slots before `position` back to the producer.
  void consume(Position position) { store_release(consumed_, position); }

 private:
  alignas(cache_line) Position written_;
  alignas(cache_line) Position consumed_;
  alignas(cache_line) std::array<Message, capacity> slots_;
};

}  // namespace segue::ring
