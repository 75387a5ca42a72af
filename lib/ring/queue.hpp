// The message queue that carries each direction of the ring.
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

/// A lock-free single-producer, single-consumer queue for shared memory. All zeros is an empty
/// queue. All state is in the shared memory, so either process can restart.
class Queue {
 public:
  static constexpr std::size_t capacity = 16384;

  Position written() const { return load_acquire(written_); }
  Position consumed() const { return load_acquire(consumed_); }

  std::size_t room() const {
    const Position used = written() - consumed();
    return used > capacity ? 0 : capacity - used;
  }

  /// Appends all of `messages` or none. They become visible together, after all are written, so a
  /// producer that dies during the call leaves nothing behind.
  bool push(std::span<const Message> messages) {
    if (messages.size() > room()) return false;
    Position position = written();
    for (const Message& message : messages) slots_[position++ % capacity] = message;
    store_release(written_, position);
    return true;
  }

  /// Returns a copy of a message between consumed() and written(). Because it is a copy, the other
  /// process cannot change it after it has been validated.
  Message at(Position position) const { return slots_[position % capacity]; }

  /// Hands the slots before `position` back to the producer.
  void consume(Position position) { store_release(consumed_, position); }

 private:
  alignas(cache_line) Position written_;
  alignas(cache_line) Position consumed_;
  alignas(cache_line) std::array<Message, capacity> slots_;
};

}  // namespace segue::ring
