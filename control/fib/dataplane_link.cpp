#include "control/fib/dataplane_link.hpp"

#include <algorithm>

namespace segue::control {

Result<std::unique_ptr<DataplaneLink>> DataplaneLink::attach(const RunDir& run_dir,
                                                             const FibInputs& inputs,
                                                             RouteTable& routes) {
  auto ring = ring::Producer::open(run_dir.ring());
  if (!ring) return tl::unexpected(ring.error());
  auto stats = stats::StatsFile::open(run_dir.stats());
  if (!stats) return tl::unexpected(stats.error());
  return std::unique_ptr<DataplaneLink>(
      new DataplaneLink(run_dir.ring(), std::move(*ring), std::move(*stats), inputs, routes));
}

void DataplaneLink::begin_batch(Budget& budget, bool routes_settled) {
  batch_ = installer_.plan(budget, routes_settled);
  if (!is_waiting()) installer_.settle({});
  push();
}

void DataplaneLink::push() {
  const std::size_t sent_before = positions_.size();
  for (std::size_t next = sent_before; next < batch_.ends.size(); ++next) {
    const std::size_t start = next == 0 ? 0 : batch_.ends[next - 1];
    const auto position = ring_.send({&batch_.messages[start], batch_.ends[next] - start});
    if (!position) break;
    positions_.push_back(*position);
  }
  if (positions_.size() != sent_before) ring_.ring_doorbell();
}

void DataplaneLink::exchange() {
  while (const auto event = ring_.receive()) {
    const auto answered = std::ranges::lower_bound(positions_, event->position);
    if (answered == positions_.end()) continue;
    const auto index = static_cast<std::size_t>(answered - positions_.begin());
    if (event->refusal) refused_.push_back({index, *event->refusal});
    if (index + 1 != batch_.ends.size()) continue;
    installer_.settle(refused_);
    batch_ = {};
    positions_.clear();
    refused_.clear();
  }
  push();
}

}  // namespace segue::control
