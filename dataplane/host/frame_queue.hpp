// The queue that carries frames between an lcore and the host thread.
#pragma once

#include <array>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>

#include "lib/base/utility.hpp"
#include "lib/net/port.hpp"

struct rte_ring;

namespace segue::dataplane {

/// A copy of a frame, and the interface that it arrived on or will leave by.
struct alignas(cache_line) HostFrame {
  static constexpr std::size_t largest = 16384 - 8;

  std::span<std::uint8_t> octets() { return {space.data(), size}; }

  std::uint16_t size = 0;
  InterfaceId interface{};
  std::array<std::uint8_t, largest> space;
};

/// A lock-free queue with one producer and one consumer. It holds copies of frames, so that a slow
/// host ties up no mbufs, and so that a thread that can be preempted never uses a mempool.
class FrameQueue {
 public:
  static constexpr std::size_t capacity = std::size_t{1} << 20;  ///< In octets.

  FrameQueue();

  /// Returns false if the frame does not fit.
  bool push(const HostFrame& frame);

  /// Returns false if the queue is empty.
  bool pop(HostFrame& frame);

 private:
  std::unique_ptr<rte_ring, decltype(&std::free)> ring_;
};

}  // namespace segue::dataplane
