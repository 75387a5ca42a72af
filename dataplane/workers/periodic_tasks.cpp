#include "dataplane/workers/periodic_tasks.hpp"

#include <rte_cycles.h>
#include <rte_timer.h>

#include "lib/base/log.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {

PeriodicTasks::PeriodicTasks(Engine& engine, const Ports& ports, Taps& taps)
    : engine_(engine), second_began_(rte_rdtsc()) {
  for (const auto& port : ports.all()) {
    needs_timers_ |= port->driver().needs_timers;
    ports_.emplace_back(engine, *port, static_cast<PortId>(ports_.size()), taps);
  }
}

void PeriodicTasks::run() {
  // A driver's timers belong to the lcore that started the device. Until a reset, that is this
  // thread.
  if (needs_timers_) rte_timer_manage();
  if (engine_.classifier() != classifier_) {
    classifier_ = engine_.classifier();
    for (PortMonitor& port : ports_) port.set_classifier(classifier_);
  }
  const std::string error = engine_.stats().header().classifier.error.get();
  if (std::exchange(classifier_error_, error) != error && !error.empty())
    log::error("the classifier stays as it was: {}", escape(error));
  if (const std::uint64_t ticks = rte_rdtsc() - second_began_; ticks >= rte_get_tsc_hz()) {
    second_began_ += ticks;
    measure_load(ticks);
    engine_.age_path_mtus(std::chrono::steady_clock::now());
  }
}

void PeriodicTasks::measure_load(std::uint64_t ticks) {
  const stats::StatsFile& stats = engine_.stats();
  for (unsigned i = 0; i < stats.workers(); ++i) {
    const std::uint64_t busy = load_acquire(stats.worker(i).totals->busy_ticks);
    const std::uint64_t added = busy - std::exchange(busy_before_[i], busy);
    stats.header().worker_busy[i] =
        std::min(static_cast<float>(added) / static_cast<float>(ticks), 1.0F);
  }
}

}  // namespace segue::dataplane
