// Benchmarks how much liveness probes slow the per-flow workload. Runs with and without probes
// alternate. The prober's clock is the time spent in the engine, as on an lcore that is never idle.

#include "dataplane/test/pool.hpp"
#include "perf/suites/tools.hpp"

namespace segue::perf {
namespace {

class ProbedLcore {
 public:
  explicit ProbedLcore(Workload& workload)
      : rig_(with_probes(std::move(workload.config)), 1, "/dev/shm"),
        receiver_(workload.frames, 0) {}

  test::Rig& rig() { return rig_; }

  void forward_a_burst(Stopwatch& watch) {
    const auto burst = receiver_.receive();
    watch.time([&] { rig_.forwarder().process(PortId{0}, burst, verdicts_.data()); });
  }

  /// Sends the probes that are due, and returns each at once, as the tail end would.
  void probe(Stopwatch& watch, Prober::Time now) {
    Forwarder& forwarder = rig_.forwarder();
    // Skip calls that have nothing to do. They cost a real lcore almost nothing, but here the
    // stopwatch's fences would add to them.
    if (now < std::exchange(last_probe_time_, now / Prober::resolution * Prober::resolution) +
                  Prober::resolution)
      return;
    watch.time([&] { forwarder.probe(last_probe_time_, pool_.get()); });
    const std::vector<rte_mbuf*> echoes = forwarder.outbox().packets;
    forwarder.outbox().clear();
    for (rte_mbuf* each : echoes) {
      shrink_front(*each, each->pkt_len - (wire::ethernet_size + wire::ipv6_size + 32));
      wire::store(start_of(*each), test::port_mac);
      wire::store(start_of(*each) + wire::ethernet_type, wire::type_ipv6);
    }
    watch.time([&] { forwarder.process(PortId{0}, echoes, verdicts_.data()); });
  }

 private:
  /// Enables probes on half of the 2,000 segment lists.
  static config::Config with_probes(config::Config config) {
    config.liveness = {{.colors = {Color{1}, Color{2}, Color{3}, Color{4}},
                        .probing = {.mode = Probing::Mode::echo, .interval_ms = 10}}};
    return config;
  }

  test::Pool pool_{RTE_MBUF_DEFAULT_BUF_SIZE, BufferPool::cache_size};
  test::Rig rig_;
  Receiver receiver_;
  std::array<Verdict, 512> verdicts_{};
  Prober::Time last_probe_time_{};
};

void liveness(benchmark::State& state) {
  pin(state);
  Workload workload(find_scenario("per-flow"));
  ProbedLcore lcore(workload);
  Prober::Time start{};
  for (Stopwatch unused; start < std::chrono::milliseconds(100); start += Prober::resolution)
    lcore.probe(unused, start);
  lcore.rig().settle();

  const auto& events = lcore.rig().forwarder().totals().events;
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
  if (lcore.rig().engine().stats().header().probes.any_has_failed ||
      lcore.rig().headend().policies().probe_sessions().starting() != 0) {
    state.SkipWithError("a session is not up");
  }
  state.counters["probes/s"] =
      static_cast<double>(events[raw(stats::WorkerEvent::probes_answered)] - answered) / seconds();
  state.counters["rate_kept"] =
      static_cast<double>(without.ticks()) / static_cast<double>(with.ticks());
}
BENCHMARK(liveness)->Iterations(200);

}  // namespace
}  // namespace segue::perf
