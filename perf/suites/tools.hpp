// Helpers shared by the packet path benchmarks.
#pragma once

#include <benchmark/benchmark.h>
#include <x86intrin.h>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/workers/workers.hpp"
#include "lib/process/cpus.hpp"
#include "perf/workload/workload.hpp"
#include "tests/headend/rig.hpp"

namespace segue::perf {

using namespace dataplane;

inline constexpr unsigned burst_size = Workers::burst_size;

/// Simulates a receive queue. The mbufs are spaced as in a mempool, and are reused in turn as they
/// would be from an lcore's cache.
class Receiver {
 public:
  Receiver(std::span<const Frames::Line> frames, std::size_t first)
      : frames_(frames), next_(first) {
    for (Element& element : elements_) {
      element.mbuf.buf_addr = element.buffer.data();
      element.mbuf.buf_len = sizeof element.buffer;
      element.mbuf.nb_segs = 1;
      mbufs_.push_back(&element.mbuf);
    }
  }

  std::span<rte_mbuf* const> receive() {
    const auto burst = std::span(mbufs_).subspan(next_ % mbufs_.size(), burst_size);
    for (rte_mbuf* mbuf : burst) {
      mbuf->data_off = RTE_PKTMBUF_HEADROOM;
      mbuf->pkt_len = mbuf->data_len = frames_.size();
      frames_.copy(next_++ % Workload::frame_count, start_of(*mbuf));
    }
    return burst;
  }

 private:
  struct Element {
    std::array<std::uint8_t, cache_line> pool_header;
    rte_mbuf mbuf;
    std::array<std::uint8_t, RTE_MBUF_DEFAULT_BUF_SIZE> buffer;
  };

  Frames frames_;
  std::size_t next_;
  std::vector<Element> elements_{BufferPool::cache_size};
  std::vector<rte_mbuf*> mbufs_;
};

/// Accumulates TSC ticks. The fences keep untimed instructions from overlapping the timed ones.
class Stopwatch {
 public:
  void time(auto work) {
    const std::uint64_t start = fenced_now();
    work();
    ticks_ += fenced_now() - start;
  }

  std::uint64_t ticks() const { return ticks_; }

  double per_packet(const benchmark::State& state) const {
    return static_cast<double>(ticks_) / static_cast<double>(state.iterations() * burst_size);
  }

 private:
  static std::uint64_t fenced_now() {
    _mm_mfence();
    _mm_lfence();
    const std::uint64_t now = __rdtsc();
    _mm_lfence();
    return now;
  }

  std::uint64_t ticks_ = 0;
};

inline const CpuPlan& cpus() {
  static const CpuPlan plan = test::must(plan_cpus({}));
  return plan;
}

/// Pins each benchmark thread to its own CPU, starting from the last CPU.
inline void pin(const benchmark::State& state) {
  run_on(state.thread_index() == 0 ? cpus().workers : std::vector{cpus().others.back()});
}

}  // namespace segue::perf
