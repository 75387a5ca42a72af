#include "dataplane/engine.hpp"

#include <rte_rcu_qsbr.h>

#include <algorithm>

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

auto parser_for(InstructionSet set) {
  if (set == InstructionSet::avx512) return &parse_avx512;
  return set == InstructionSet::avx2 ? &parse_avx2 : &parse_plain;
}

stats::StatsFile create_stats(const EngineSettings& settings, const Tables& tables) {
  auto file = stats::StatsFile::create(settings.stats_path,
                                       {.workers = settings.workers,
                                        .limits = settings.limits,
                                        .fc_array_slots = tables.policies.pool().capacity(),
                                        .list_slots = tables.lists.pool().capacity()});
  if (!file) throw std::runtime_error(file.error());
  if (!file->reserve(ring::Table::fc_array, 0, tables.policies.pool().high_water()) ||
      !file->reserve(ring::Table::list, 0, 1)) {
    throw std::runtime_error(settings.stats_path + ": out of space");
  }
  std::ranges::copy(name_of(settings.instruction_set), file->header().instruction_set.begin());
  return std::move(*file);
}

}  // namespace

EngineSettings EngineSettings::from(const config::Config& config) {
  return {.outer = {config.node.source_address, config.dataplane.hop_limit},
          .classifier = config.classifier,
          .hash_seed = config.dataplane.hash_seed,
          .instruction_set = config.dataplane.instruction_set,
          .limits = config.dataplane.limits,
          .stats_path = config.node.run_dir.stats(),
          .ports = {}};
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

Result<std::unique_ptr<Engine>> Engine::create(const EngineSettings& settings) {
  if (!cpu_supports(settings.instruction_set)) {
    return fail("this CPU has no {}; set dataplane.instruction-set to \"auto\"",
                name_of(settings.instruction_set));
  }
  if (settings.ports.size() > max_ports || settings.workers - 1 >= stats::max_workers) {
    return fail("an engine has up to {} ports and 1 to {} workers", max_ports, stats::max_workers);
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
      reclaimer_(settings_.workers),
      tables_(settings_.limits, reclaimer_),
      stats_(create_stats(settings_, tables_)),
      publisher_(std::make_unique<Publisher>(tables_, reclaimer_, stats_, settings_.limits,
                                             settings_.outer,
                                             static_cast<unsigned>(settings_.ports.size()))) {}

Engine::~Engine() = default;

tl::expected<void, ring::Refusal> Engine::apply(std::span<const ring::Command> transaction) {
  return publisher_->apply(transaction);
}

Forwarder::Forwarder(const Engine& engine, unsigned worker)
    : tables_(engine.tables_),
      qsbr_(engine.reclaimer_.qsbr()),
      worker_(worker),
      counters_(engine.stats_.worker(worker)),
      parse_(parser_for(engine.settings_.instruction_set)),
      hash_seed_(engine.settings_.hash_seed),
      classifier_(engine.settings_.classifier) {
  for (std::size_t i = 0; i < engine.settings_.ports.size(); ++i) {
    const EngineSettings::Port& port = engine.settings_.ports[i];
    std::memcpy(&egress_[i].mac, port.mac.octets.data(), sizeof(MacAddress));
    egress_[i].mtu = port.mtu;
  }
  rte_rcu_qsbr_thread_register(qsbr_, worker_);
  rte_rcu_qsbr_thread_online(qsbr_, worker_);
}

Forwarder::~Forwarder() {
  rte_rcu_qsbr_thread_offline(qsbr_, worker_);
  rte_rcu_qsbr_thread_unregister(qsbr_, worker_);
}

void Forwarder::process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts) {
  process(port, packets, verdicts, [](Stage, auto work) { work(); });
}

void Forwarder::quiesce() { rte_rcu_qsbr_quiescent(qsbr_, worker_); }

}  // namespace segue::dataplane
