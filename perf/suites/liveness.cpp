// Benchmarks how much liveness probes slow the per-flow workload. Runs with and without probes
// alternate. The prober's clock is the time spent in the engine, as on an lcore that is never idle.

#include "dataplane/test/pool.hpp"
#include "perf/suites/timed_engine.hpp"

namespace segue::perf {
namespace {

class ProbedLcore : public TimedEngine {
 public:
  explicit ProbedLcore(const Workload& workload)
      : TimedEngine(with_probes(workload.config), workload.frames) {}

  /// Runs the probes for 100 ms, and returns the prober's time.
  Prober::Time probe_for_a_while(Prober::Time now = {}) {
    const Prober::Time end = now + std::chrono::milliseconds(100);
    for (Stopwatch unused; now < end; now += Prober::resolution) probe(unused, now);
    return now;
  }

  /// From now on, the probes of one segment list get no answer.
  void break_a_list() { has_broken_list_ = true; }

  /// Sends the probes that are due, and returns each at once, as the tail end would.
  void probe(Stopwatch& watch, Prober::Time now) {
    Forwarder& forwarder = rig.forwarder();
    // Skip calls that have nothing to do. They cost a real lcore almost nothing, but here the
    // stopwatch's fences would add to them.
    if (now < std::exchange(last_probe_time_, now / Prober::resolution * Prober::resolution) +
                  Prober::resolution)
      return;
    watch.time([&] { forwarder.probe(last_probe_time_, pool_.get()); });
    std::vector<rte_mbuf*> echoes = forwarder.outbox().packets;
    forwarder.outbox().clear();
    if (has_broken_list_) std::erase_if(echoes, [&](rte_mbuf* each) { return lose(each); });
    for (rte_mbuf* each : echoes) {
      shrink_front(*each, each->pkt_len - (wire::ethernet_size + echo_size));
      wire::store(start_of(*each), test::port_mac);
      wire::store(start_of(*each) + wire::ethernet_type, wire::type_ipv6);
    }
    watch.time([&] { forwarder.process(PortId{0}, echoes, verdicts.data()); });
  }

 private:
  /// Enables probes on half of the 2,000 segment lists.
  static config::Config with_probes(config::Config config) {
    config.liveness = {{.colors = {Color{1}, Color{2}, Color{3}, Color{4}},
                        .probing = {.mode = Probing::Mode::echo, .interval_ms = 10}}};
    return config;
  }

  /// Frees the probe if it has the same outer headers as the first one that this function saw.
  bool lose(rte_mbuf* probe) {
    const std::uint8_t* frame = start_of(*probe);
    const Bytes path(frame + wire::ethernet_size + wire::ipv6_destination,
                     frame + probe->pkt_len - echo_size);
    if (broken_path_.empty()) broken_path_ = path;
    if (path == broken_path_) rte_pktmbuf_free(probe);
    return path == broken_path_;
  }

  static constexpr unsigned echo_size = wire::ipv6_size + 32;

  test::Pool pool_{RTE_MBUF_DEFAULT_BUF_SIZE, BufferPool::cache_size};
  bool has_broken_list_ = false;
  Bytes broken_path_;
  Prober::Time last_probe_time_{};
};

void liveness(benchmark::State& state) {
  pin(state);
  const Workload workload(find_scenario("per-flow"));
  ProbedLcore lcore(workload);
  const Prober::Time start = lcore.probe_for_a_while();
  lcore.rig.settle();

  const auto& events = lcore.rig.forwarder().totals().events;
  const std::uint64_t answered = events[raw(stats::WorkerEvent::probes_answered)];
  const double ticks_per_second = benchmark::CPUInfo::Get().cycles_per_second;
  Stopwatch without;
  Stopwatch with;
  const auto seconds = [&] { return static_cast<double>(with.ticks()) / ticks_per_second; };
  for ([[maybe_unused]] auto step : state) {
    for (int i = 0; i < 4096; ++i) lcore.forward_a_burst(without);
    for (int i = 0; i < 4096; ++i) {
      lcore.forward_a_burst(with);
      lcore.probe(with, start + Prober::Time(static_cast<std::int64_t>(1e6 * seconds())));
    }
  }
  if (lcore.rig.engine().stats().header().probes.any_has_failed ||
      lcore.rig.headend().policies().probe_sessions().starting() != 0) {
    state.SkipWithError("a session is not up");
  }
  state.counters["probes/s"] =
      static_cast<double>(events[raw(stats::WorkerEvent::probes_answered)] - answered) / seconds();
  state.counters["rate_kept"] =
      static_cast<double>(without.ticks()) / static_cast<double>(with.ticks());
}
BENCHMARK(liveness)->Iterations(200);

/// One list has failed its probes, and the control process has not yet reacted. So every packet's
/// list is checked, and the failed list's packets search for a backup.
void list_down(benchmark::State& state) {
  pin(state);
  const Workload workload(find_scenario("per-flow"));
  ProbedLcore healthy(workload);
  ProbedLcore broken(workload);
  healthy.probe_for_a_while();
  const Prober::Time now = broken.probe_for_a_while();
  for (ProbedLcore* each : {&healthy, &broken}) each->rig.settle();
  broken.break_a_list();
  broken.probe_for_a_while(now);
  take_turns(state, healthy, broken);
  if (broken.count(stats::WorkerEvent::rescued) == 0 ||
      healthy.count(stats::WorkerEvent::rescued) != 0)
    state.SkipWithError("the wrong packets took a backup");
}
BENCHMARK(list_down)->Iterations(10);

}  // namespace
}  // namespace segue::perf
