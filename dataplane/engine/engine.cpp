#include "dataplane/engine/engine.hpp"

#include <rte_mbuf.h>
#include <rte_rcu_qsbr.h>

#include <algorithm>
#include <thread>

#include "dataplane/publish/publisher.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

using config::InstructionSet;

std::string_view name_of(InstructionSet set) { return config::instruction_set_names[raw(set)]; }

InstructionSet resolve(InstructionSet wanted) {
  if (wanted != InstructionSet::best) return wanted;
  for (const InstructionSet each : {InstructionSet::avx512, InstructionSet::avx2}) {
    if (cpu_supports(each)) return each;
  }
  return InstructionSet::plain;
}

stats::StatsFile create_stats(const EngineSettings& settings, const Tables& tables) {
  auto file = stats::StatsFile::create(
      settings.stats_path, {.workers = settings.workers,
                            .limits = settings.limits,
                            .fc_array_slots = tables.policies.pool().capacity(),
                            .list_slots = tables.lists.pool().capacity(),
                            .target_slots = tables.targets.pool().capacity(),
                            .interfaces = static_cast<std::uint32_t>(settings.interfaces.size())});
  if (!file) throw std::runtime_error(file.error());
  if (!file->reserve(ring::Table::fc_array, 0, tables.policies.pool().high_water()) ||
      !file->reserve(ring::Table::list, 0, 1)) {
    throw std::runtime_error(settings.stats_path + ": out of space");
  }
  std::ranges::copy(name_of(settings.instruction_set), file->header().instruction_set.begin());
  return std::move(*file);
}

constexpr auto untimed = [](Stage, auto work) { work(); };

}  // namespace

EngineSettings EngineSettings::from(const config::DataplaneConfig& config) {
  EngineSettings settings{
      .outer = {config.node.source_address, config.dataplane.hop_limit, config.srv6.encapsulation},
      .domain = {config.srv6.sid_space, config.srv6.trusted_sources},
      .classifier = config.classifier,
      .hash_seed = config.dataplane.hash_seed,
      .instruction_set = config.dataplane.instruction_set,
      .icmp_rate = config.dataplane.icmp_rate,
      .limits = config.dataplane.limits,
      .stats_path = config.node.run_dir.stats(),
      .interfaces = {}};
  for (const std::uint8_t protocol : config.srv6.upper_layers) {
    settings.domain.upper_layers.set(protocol);
  }
  for (const config::Interface& each : config.interfaces) {
    settings.interfaces.push_back({{}, each.mtu, each.vlan, each.port, each.vrf, each.outside});
  }
  return settings;
}

bool cpu_supports(InstructionSet instruction_set) {
  switch (instruction_set) {
    case InstructionSet::avx512:
      return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
             __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
             cpu_supports(InstructionSet::avx2);
    case InstructionSet::avx2:
      return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
             __builtin_cpu_supports("bmi2");
    default: return true;
  }
}

const VectorStages& stages_for(InstructionSet instruction_set) {
  if (instruction_set == InstructionSet::avx512) return avx512_stages;
  return instruction_set == InstructionSet::avx2 ? avx2_stages : plain_stages;
}

Result<std::unique_ptr<Engine>> Engine::create(const EngineSettings& settings) {
  if (!cpu_supports(settings.instruction_set)) {
    return fail("this CPU has no {}; set dataplane.instruction-set to \"auto\"",
                name_of(settings.instruction_set));
  }
  if (std::ranges::count(settings.interfaces, 0, &Interface::vlan) > max_ports ||
      settings.interfaces.size() > max_interfaces || settings.workers - 1 >= stats::max_workers) {
    return fail("an engine has up to {} ports, {} interfaces in all, and 1 to {} workers",
                max_ports, max_interfaces, stats::max_workers);
  }
  EngineSettings resolved = settings;
  resolved.instruction_set = resolve(settings.instruction_set);
  try {
    return std::unique_ptr<Engine>(new Engine(std::move(resolved)));
  } catch (const std::exception& error) {
    return fail(
        "cannot set up the tables: {}. If memory is short, lower dataplane.max-routes, "
        "max-policies and max-segment-lists",
        error.what());
  }
}

Engine::Engine(EngineSettings settings)
    : settings_(std::move(settings)),
      interfaces_(settings_.interfaces),
      reclaimer_(settings_.workers + 1),
      tables_(settings_.limits, settings_.outer.source, settings_.classifier, reclaimer_),
      stats_(create_stats(settings_, tables_)),
      publisher_(std::make_unique<Publisher>(tables_, reclaimer_, stats_, settings_.outer,
                                             settings_.instruction_set)) {}

Engine::~Engine() = default;

tl::expected<void, ring::Refusal> Engine::apply(std::span<const ring::Command> transaction) {
  const std::scoped_lock held(publishing_);
  return publisher_->apply(transaction);
}

void Engine::reclaim() {
  const std::scoped_lock held(publishing_);
  publisher_->classifiers().poll();
  reclaimer_.collect();
}

const std::shared_ptr<const Classifier>& Engine::classifier() const {
  return publisher_->classifiers().current();
}

void Engine::learn_path_mtu(ByteView packet, std::chrono::steady_clock::time_point now) {
  const std::scoped_lock held(publishing_);
  publisher_->path_mtus().learn(packet, now);
}

void Engine::age_path_mtus(std::chrono::steady_clock::time_point now) {
  const std::scoped_lock held(publishing_);
  publisher_->path_mtus().age(now);
}

void Engine::set_recorder(std::shared_ptr<const Recorder> recorder) {
  const std::scoped_lock held(publishing_);
  store_release(tables_.recorder, recorder.get());
  reclaimer_.retire(std::exchange(recorder_, std::move(recorder)));
}

void Engine::set_link(PortId port, bool is_up) {
  const std::uint32_t bit = 1U << raw(port);
  if (is_up) links_seen_up_ |= bit;
  const bool has_failed = !is_up && (links_seen_up_ & bit) != 0;
  // The lcores read this word for every burst, so it is written only when it changes.
  if (has_failed == ((load_acquire(tables_.links_down) & bit) != 0)) return;
  const std::atomic_ref down(tables_.links_down);
  has_failed ? down.fetch_or(bit) : down.fetch_and(~bit);
}

void Engine::wait_for_lcores() const {
  const std::uint64_t token = rte_rcu_qsbr_start(reclaimer_.qsbr());
  while (rte_rcu_qsbr_check(reclaimer_.qsbr(), token, false) != 1)
    std::this_thread::sleep_for(std::chrono::microseconds(100));
}

Forwarder::Forwarder(const Engine& engine, unsigned worker, const stats::WorkerCounters& counters)
    : context_{stages_for(engine.settings_.instruction_set),
               engine.tables_,
               engine.interfaces_,
               engine.settings_.outer,
               engine.settings_.domain,
               engine.stats_.header().probes,
               counters},
      qsbr_(engine.reclaimer_.qsbr()),
      worker_(worker),
      ingress_{0, engine.settings_.hash_seed},
      slow_path_(context_, engine.settings_.icmp_rate,
                 engine.settings_.reassembles && worker < engine.settings_.workers) {
  if (worker == 0) prober_.emplace(context_, outbox());
  rte_rcu_qsbr_thread_register(qsbr_, worker_);
  rte_rcu_qsbr_thread_online(qsbr_, worker_);
}

Forwarder::~Forwarder() {
  rte_rcu_qsbr_thread_offline(qsbr_, worker_);
  rte_rcu_qsbr_thread_unregister(qsbr_, worker_);
}

void Forwarder::process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts) {
  const Recorder* recorder = load_acquire(context_.tables.recorder);
  if (recorder == nullptr || recorder->filter().kind != trace::TraceFilter::Kind::trace_records)
      [[likely]]
    return process(port, packets, verdicts, untimed);
  observe(port, packets, verdicts, recorder->filter().match,
          [&](const trace::TraceRecord& trace_record) { recorder->record(worker_, trace_record); });
}

[[gnu::noinline, gnu::cold]] void Forwarder::observe(PortId port,
                                                     std::span<rte_mbuf* const> packets,
                                                     Verdict* verdicts, const Match& match,
                                                     Tracer::Sink sink) {
  Tracer tracer(burst_, context_.tables, hits_, port, match, verdicts, std::move(sink));
  process(port, packets, verdicts, [&](Stage stage, auto work) {
    work();
    tracer.after(stage);
  });
}

void Forwarder::process_reinjected() {
  const Reinjected reinjected = std::exchange(slow_path_.reinjected(), {});
  load(burst_, std::span(reinjected.packets).first(reinjected.count));
  burst_.in_vrf = burst_.outside = 0;
  for (unsigned i = 0; i < reinjected.count; ++i) {
    burst_.interface[i] = reinjected.interfaces[i];
    burst_.set_vrf(i, reinjected.vrfs[i]);
  }
  std::array<Verdict, Burst::capacity> verdicts;
  run_stages({std::nullopt, reinjected.errors, reinjected.answers}, verdicts.data(), untimed);

  for (unsigned i = 0; i < reinjected.count; ++i) {
    const Verdict verdict = verdicts[i];
    if (has(reinjected.errors, i) && !verdict.is_drop())
      totals().count(stats::WorkerEvent::icmp_sent);
    if (verdict == Verdict::taken()) continue;
    if (outbox().room() != 0) {
      outbox().add(reinjected.packets[i], verdict);
    } else {
      ++totals().drops[raw(DropReason::no_buffer)];
      rte_pktmbuf_free(reinjected.packets[i]);
    }
  }
}

void Forwarder::quiesce() { rte_rcu_qsbr_quiescent(qsbr_, worker_); }

}  // namespace segue::dataplane
