// Benchmarks how much classifier rules and patterns slow the per-flow workload. Two engines take
// turns with the same packets, one with the classifier and one without.

#include <random>

#include "perf/suites/timed_engine.hpp"
#include "perf/workload/rules.hpp"

namespace segue::perf {
namespace {

constexpr unsigned rule_count = 1000;

/// If `flows` is 0, this measures header rules. Otherwise it measures patterns on that many flows,
/// all of which are scanned before timing starts.
void classifier(benchmark::State& state, const char* scenario, unsigned flows) {
  pin(state);
  Workload workload(find_scenario(scenario));
  const std::size_t lines_each = workload.frames.size() / Workload::frame_count;
  for (std::size_t i = flows * lines_each; flows != 0 && i + 1 < workload.frames.size(); ++i)
    workload.frames[i] = workload.frames[i - flows * lines_each];
  TimedEngine without(workload.config, workload.frames);
  workload.config.classification =
      flows != 0 ? pattern_rules(rule_count) : header_rules(workload.config, rule_count);
  workload.config.classification.settings.new_flows = ClassifierSettings::max_new_flows;
  TimedEngine with(workload.config, workload.frames);
  if (!with.rig.engine().classifier()) return state.SkipWithError("the rules were not compiled");

  take_turns(state, without, with);
  const auto all = static_cast<double>((state.iterations() + 1) * Workload::frame_count);
  if (flows != 0) {
    state.counters["refused"] =
        static_cast<double>(with.count(stats::WorkerEvent::flows_refused)) / all;
  } else {
    stats::Counter matched;
    for (unsigned i = 0; i < rule_count; ++i)
      matched += with.rig.engine().stats().read_rule_counter(i);
    state.counters["matched"] = static_cast<double>(matched.packets) / all;
  }
}
BENCHMARK_CAPTURE(classifier, rules, "per-flow", 0)->Iterations(10);
BENCHMARK_CAPTURE(classifier, rules_ipv6, "per-flow-ipv6", 0)->Iterations(10);
BENCHMARK_CAPTURE(classifier, established, "per-flow", 1 << 16)->Iterations(10);

/// Each packet starts a new flow. Its payload is random letters that end in a pattern match, and
/// the benchmark's argument is the payload size.
void new_flows(benchmark::State& state) {
  pin(state);
  const auto size = static_cast<std::uint16_t>(state.range(0));
  config::Config config = Workload(find_scenario("one-policy")).config;
  config.classification = pattern_rules(rule_count);
  config.classification.settings = {.flows = 1 << 22,
                                    .new_flows = ClassifierSettings::max_new_flows};
  test::Rig rig(config, 1, "/dev/shm");
  std::mt19937 random(4);
  std::vector<Bytes> frames(burst_size);
  std::array<Verdict, burst_size> verdicts{};
  Stopwatch watch;
  for ([[maybe_unused]] auto step : state) {
    for (Bytes& frame : frames) {
      frame = test::Packet{config.routes.back().prefix.address, 0,
                           static_cast<std::uint16_t>(random()), size}
                  .frame();
      std::generate(frame.begin() + 27, frame.begin() + 30,
                    [&] { return static_cast<std::uint8_t>(random()); });
      std::generate(frame.end() - size, frame.end(),
                    [&] { return static_cast<std::uint8_t>('a' + random() % 26); });
      const std::string text = pattern_text(2 * static_cast<unsigned>(random() % 16));
      std::ranges::copy(text, frame.end() - std::ssize(text));
      test::seal_ipv4(frame);
    }
    const test::Mbufs mbufs(frames);
    watch.time([&] { rig.forwarder().process(PortId{0}, mbufs.all(), verdicts.data()); });
  }
  const auto& events = rig.forwarder().totals().events;
  const double seconds =
      static_cast<double>(watch.ticks()) / benchmark::CPUInfo::Get().cycles_per_second;
  state.counters["flows/s"] =
      static_cast<double>(events[raw(stats::WorkerEvent::flows_recognized)]) / seconds;
  state.counters["Gbit/s"] =
      8e-9 * static_cast<double>(events[raw(stats::WorkerEvent::octets_scanned)]) / seconds;
}
BENCHMARK(new_flows)->Arg(64)->Arg(1400)->Iterations(200);

}  // namespace
}  // namespace segue::perf
