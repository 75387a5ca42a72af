// An engine with its own tables and packets, for benchmarks that compare two of them.
#pragma once

#include "perf/suites/tools.hpp"

namespace segue::perf {

struct TimedEngine {
  TimedEngine(const config::Config& config, std::span<const Frames::Line> frames)
      : rig(config, 1, "/dev/shm"), receiver(frames, 0) {}

  void forward_a_burst(Stopwatch& watch) {
    const auto burst = receiver.receive();
    watch.time([&] { rig.forwarder().process(PortId{0}, burst, verdicts.data()); });
  }

  std::uint64_t count(stats::WorkerEvent event) {
    return rig.forwarder().totals().events[raw(event)];
  }

  test::Rig rig;
  Receiver receiver;
  std::array<Verdict, std::size_t{2} * burst_size> verdicts{};
};

/// The engines take turns to forward all their packets, after one turn that is not timed. Reports
/// the ticks that `other` takes for a packet, and the share of the reference's rate that it keeps.
inline void take_turns(benchmark::State& state, TimedEngine& reference, TimedEngine& other) {
  const auto turn = [](TimedEngine& engine, Stopwatch& watch) {
    for (unsigned i = 0; i < Workload::frame_count / burst_size; ++i) engine.forward_a_burst(watch);
  };
  Stopwatch warm_up;
  Stopwatch reference_watch;
  Stopwatch other_watch;
  turn(reference, warm_up);
  turn(other, warm_up);
  for ([[maybe_unused]] auto step : state) {
    turn(reference, reference_watch);
    turn(other, other_watch);
  }
  const auto ticks = static_cast<double>(other_watch.ticks());
  state.counters["ticks"] = ticks / static_cast<double>(state.iterations() * Workload::frame_count);
  state.counters["rate_kept"] = static_cast<double>(reference_watch.ticks()) / ticks;
}

}  // namespace segue::perf
