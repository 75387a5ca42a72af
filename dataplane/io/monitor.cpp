#include "dataplane/io/monitor.hpp"

#include <rte_cycles.h>

#include "lib/base/log.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {
namespace {

constexpr std::chrono::milliseconds status_interval{100};

}  // namespace

Monitor::Monitor(Engine& engine, std::span<const std::unique_ptr<Port>> ports, Twins& twins)
    : engine_(engine), ports_(ports), twins_(twins), second_began_(rte_rdtsc()) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    const Port& port = *ports[i];
    const auto id = static_cast<PortId>(i);
    const Offload::Shape shape{id,
                               engine.interfaces().has_vlans(id),
                               stats::text_of(port.status().driver).starts_with("mlx5"),
                               port.rx_queues(),
                               port.rss_types(),
                               port.has_control_queue()};
    offloads_.emplace_back(*devices_.emplace_back(FlowDevice::of(port.device())), shape,
                           engine.stats().header().offloads[i]);
  }
  look();
}

bool Monitor::look() {
  const auto now = std::chrono::steady_clock::now();
  if (now >= links_due_) {
    links_due_ = now + link_interval / 2;
    for (std::size_t i = 0; i < ports_.size(); ++i)
      engine_.set_link(static_cast<PortId>(i), ports_[i]->is_up());
  }
  bool has_more = false;
  for (Offload& offload : offloads_) has_more |= offload.follow(engine_.classifier());
  if (now < due_) return has_more;

  due_ = now + status_interval;
  stats::Header& header = engine_.stats().header();
  for (std::size_t i = 0; i < ports_.size(); ++i) {
    const stats::PortStatus status = header.ports[i] = ports_[i]->status();
    twins_.set_link(static_cast<PortId>(i), status.link_up);
  }
  const std::string error = header.classifier.error.get();
  if (std::exchange(classifier_error_, error) != error && !error.empty())
    log::error("the classifier stays as it was: {}", escape(error));
  if (const std::uint64_t ticks = rte_rdtsc() - second_began_; ticks >= rte_get_tsc_hz()) {
    second_began_ += ticks;
    measure_load(ticks);
    engine_.age_path_mtus(now);
  }
  return has_more;
}

void Monitor::measure_load(std::uint64_t ticks) {
  const stats::StatsFile& stats = engine_.stats();
  for (unsigned i = 0; i < stats.workers(); ++i) {
    const std::uint64_t busy = load_acquire(stats.worker(i).totals->busy_ticks);
    const std::uint64_t added = busy - std::exchange(busy_before_[i], busy);
    stats.header().worker_busy[i] =
        std::min(static_cast<float>(added) / static_cast<float>(ticks), 1.0F);
  }
}

}  // namespace segue::dataplane
