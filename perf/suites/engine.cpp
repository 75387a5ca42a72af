// Benchmarks the packet path. As under `segue run`, the control process's code builds the tables
// and sends them over the ring, and packets pass through Forwarder::process() in bursts of the
// workers' size. Receiving is simulated by a copy into the mbufs, which is not timed.

#include <atomic>
#include <mutex>
#include <thread>

#include "dataplane/workers/spreader.hpp"
#include "perf/suites/timed_engine.hpp"

namespace segue::perf {
namespace {

using config::InstructionSet;

constexpr unsigned max_threads = 2;

/// Gives the control process the routes that an IGP would put in Linux.
void route_over_both_neighbors(test::Rig& rig, std::span<const Prefix> prefixes) {
  if (prefixes.empty()) return;
  constexpr kernel::LinkIndex core{8};
  rig.engine().stats().header().taps[1] = raw(core);
  test::must(rig.headend().attach());
  kernel::NetlinkCache& cache = rig.headend().vrf_interfaces(default_vrf).netlink_cache();
  cache.begin_dump();
  cache.apply({kernel::Change::Kind::dumped, kernel::Link{core, true}});
  for (const Prefix& prefix : prefixes) {
    const kernel::RoutePaths paths{{core, test::ip("2001:db8:f::2")},
                                   {core, test::ip("2001:db8:f::3")}};
    cache.apply({kernel::Change::Kind::dumped, kernel::Route{.prefix = prefix, .paths = paths}});
  }
  cache.end_dump();
  rig.settle();
}

/// A workload installed in an engine. The latest is cached, because Google Benchmark calls a
/// benchmark many times.
struct Installed {
  static Installed& get(const Scenario& scenario, InstructionSet set) {
    static std::mutex lock;
    static std::optional<Installed> last;
    const std::scoped_lock held(lock);
    if (!last || last->identity != std::pair(&scenario, set)) last.emplace(scenario, set);
    return *last;
  }

  Installed(const Scenario& scenario, InstructionSet set)
      : identity(&scenario, set), workload(scenario) {
    workload.config.dataplane.instruction_set = set;
    rig.emplace(std::move(workload.config), 1 + max_threads, "/dev/shm");
    route_over_both_neighbors(*rig, workload.ecmp_prefixes);
  }

  std::pair<const Scenario*, InstructionSet> identity;
  Workload workload;
  std::optional<test::Rig> rig;
};

void whole_engine(benchmark::State& state, const Scenario* scenario, InstructionSet set) {
  if (!cpu_supports(set)) return state.SkipWithError("this CPU lacks the instruction set");
  pin(state);
  Installed& installed = Installed::get(*scenario, set);
  const auto thread = static_cast<unsigned>(state.thread_index());
  Forwarder forwarder(installed.rig->engine(), 1 + thread);
  Receiver receiver(installed.workload.frames, thread * Workload::frame_count / max_threads);
  std::array<Verdict, burst_size> verdicts{};
  Stopwatch watch;
  for ([[maybe_unused]] auto step : state) {
    const auto burst = receiver.receive();
    watch.time([&] { forwarder.process(PortId{0}, burst, verdicts.data()); });
  }
  if (forwarder.totals().drops != stats::WorkerTotals{}.drops)
    state.SkipWithError("packets were dropped");

  const double ticks = watch.per_packet(state);
  state.counters["ticks"] = {ticks, benchmark::Counter::kAvgThreads};
  // Google Benchmark reads the TSC frequency from the kernel, and sums this counter over threads.
  state.counters["Mpps"] = benchmark::CPUInfo::Get().cycles_per_second / ticks / 1e6;
}

/// The fences stop each stage from overlapping the next, so the stage times add up to more than the
/// time of the whole engine.
void each_stage(benchmark::State& state, const Scenario* scenario) {
  pin(state);
  Installed& installed = Installed::get(*scenario, InstructionSet::best);
  Forwarder forwarder(installed.rig->engine(), 1);
  Receiver receiver(installed.workload.frames, 0);
  std::array<Verdict, burst_size> verdicts{};
  std::array<Stopwatch, stage_names.size()> watches;
  for ([[maybe_unused]] auto step : state) {
    forwarder.process(PortId{0}, receiver.receive(), verdicts.data(),
                      [&](Stage stage, auto work) { watches[raw(stage)].time(work); });
  }
  for (std::size_t i = 0; i < watches.size(); ++i) {
    state.counters[std::string(stage_names[i])] = watches[i].per_packet(state);
  }
}

void against_per_flow(benchmark::State& state, const Scenario* scenario) {
  pin(state);
  const Workload headline(find_scenario("per-flow"));
  const Workload workload(*scenario);
  TimedEngine reference(headline.config, headline.frames);
  TimedEngine other(workload.config, workload.frames);
  route_over_both_neighbors(other.rig, workload.ecmp_prefixes);
  take_turns(state, reference, other);
  if (other.rig.forwarder().totals().drops != stats::WorkerTotals{}.drops)
    state.SkipWithError("packets were dropped");
}

/// Software RSS of `edge-egress`, as with three or more workers: this thread only spreads the
/// packets, and another CPU forwards them. Reports the ticks that each takes for a packet, and
/// those of a worker that forwards its own packets.
void software_rss(benchmark::State& state) {
  constexpr unsigned workers = 3;
  test::start_eal();
  pin(state);
  Installed& installed = Installed::get(find_scenario("edge-egress"), InstructionSet::best);
  const Spreader spreader = test::must(Spreader::create(workers, 1, 2 * burst_size));
  Receiver receiver(installed.workload.frames, 0);
  Forwarder own(installed.rig->engine(), 1);
  std::array<Verdict, burst_size> verdicts{};
  Stopwatch alone;
  Stopwatch spreading;
  Stopwatch forwarding;
  std::atomic<bool> has_work = false;
  std::jthread other([&](const std::stop_token& stop) {
    run_on({cpus().others.back()});
    Forwarder forwarder(installed.rig->engine(), 2);
    std::array<rte_mbuf*, burst_size> space{};
    std::array<Verdict, burst_size> results{};
    while (!stop.stop_requested()) {
      if (!has_work) continue;
      forwarding.time([&] {
        for (unsigned worker = 1; worker < workers; ++worker)
          forwarder.process(PortId{0}, spreader.take(worker, space), results.data());
      });
      has_work = false;
    }
  });
  for ([[maybe_unused]] auto step : state) {
    std::array<rte_mbuf*, burst_size> packets{};
    std::ranges::copy(receiver.receive(), packets.begin());
    spreading.time([&] { spreader.spread(0, packets, own.totals()); });
    for (has_work = true; has_work;) continue;
    // The receiver has buffers for two bursts, so these never leave this CPU.
    const auto burst = receiver.receive();
    alone.time([&] { own.process(PortId{0}, burst, verdicts.data()); });
  }
  state.counters["spread"] = spreading.per_packet(state);
  state.counters["forward"] = forwarding.per_packet(state);
  state.counters["alone"] = alone.per_packet(state);
}
BENCHMARK(software_rss);

bool register_all() {
  const auto add = [](const std::string& name, auto... arguments) {
    return benchmark::RegisterBenchmark(name.c_str(), arguments...);
  };
  for (const Scenario& scenario : scenarios()) {
    add(fmt::format("engine/{}", scenario.name), whole_engine, &scenario, InstructionSet::best);
    add(fmt::format("stages/{}", scenario.name), each_stage, &scenario);
    add(fmt::format("against_per_flow/{}", scenario.name), against_per_flow, &scenario)
        ->Iterations(10);
  }
  const Scenario* headline = &find_scenario("per-flow");
  add("lcores/per-flow", whole_engine, headline, InstructionSet::best)
      ->DenseThreadRange(1, max_threads);
  for (const auto set : {InstructionSet::plain, InstructionSet::avx2, InstructionSet::avx512}) {
    add(fmt::format("instructions/{}", config::instruction_set_names[raw(set)]), whole_engine,
        headline, set);
  }
  return true;
}

const bool registered = register_all();

}  // namespace
}  // namespace segue::perf
