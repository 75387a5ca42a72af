#include "dataplane/classify/flow_table.hpp"

#include <random>
#include <stdexcept>

namespace segue::dataplane {
namespace {

Mapping backed_memory(std::size_t size) {
  auto memory = Mapping::anonymous(size);
  if (!memory || !memory->populate(0, size))
    throw std::runtime_error("no memory for a flow table; lower classifier.flows");
  return std::move(*memory);
}

}  // namespace

FlowTable::FlowTable(std::uint32_t flows)
    : last_bucket_(std::bit_ceil(flows) / 4 - 1),
      buckets_(backed_memory(sizeof(Bucket) * (last_bucket_ + 1))),
      scans_(backed_memory(sizeof(Scan) * max_scans)) {
  std::random_device random;
  for (std::uint64_t& word : secret_) word = std::uniform_int_distribution<std::uint64_t>()(random);
}

Flow* FlowTable::insert(std::uint64_t hash, FlowTime now, FlowTime timeout) {
  const auto eviction_rank = [&](const Flow& flow) {
    const FlowTime idle = idle_time(flow, now);
    if (flow.signature == signature_of(hash)) return 3;
    if (flow.state == Flow::State::unused || idle > timeout) return 2;
    return idle >= min_idle_time && (flow.is_closing || flow.state != Flow::State::recognized) ? 1
                                                                                               : 0;
  };
  Flow& flow = *std::ranges::max_element(bucket_of(hash), {}, eviction_rank);
  if (eviction_rank(flow) == 0) return nullptr;
  return &(flow = {signature_of(hash), 0, now, 0, 0, Flow::State::unrecognized, false});
}

void FlowTable::begin_scan(Flow& flow, std::uint64_t hash) {
  flow.state = Flow::State::scanning;
  flow.is_closing = false;
  flow.place = std::exchange(next_scan_, (next_scan_ + 1) % max_scans);
  Scan& scan = scans_.at<Scan>()[flow.place];
  scan.owner = hash;
  scan.size = scan.packets = 0;
}

Scan* FlowTable::scan_of(const Flow& flow, std::uint64_t hash) const {
  Scan& scan = scans_.at<Scan>()[flow.place];
  return scan.owner == hash ? &scan : nullptr;
}

void FlowTable::end_scan(const Flow& flow) {
  if ((flow.place + 1) % max_scans == next_scan_) next_scan_ = flow.place;
}

}  // namespace segue::dataplane
