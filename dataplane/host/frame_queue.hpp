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

/// A frame on its way between an lcore and the host.
struct alignas(cache_line) HostFrame {
  static constexpr std::size_t largest = 16384 - 8;

  std::span<std::uint8_t> octets() { return {space.data(), size}; }

  std::uint16_t size = 0;
  InterfaceId interface{};
  std::array<std::uint8_t, largest> space;
};

/// Carries copies of frames from one thread to one other, with no lock. They are copies so that a
/// slow host holds no mbuf, and so that a thread that can be preempted never enters a mempool.
class FrameQueue {
 public:
  static constexpr std::size_t capacity = std::size_t{1} << 20;  ///< In octets.

  FrameQueue();

  /// False if there is no room for it.
  bool push(const HostFrame& frame);

  /// False if there is none.
  bool pop(HostFrame& frame);

 private:
  std::unique_ptr<rte_ring, decltype(&std::free)> ring_;
};

}  // namespace segue::dataplane
