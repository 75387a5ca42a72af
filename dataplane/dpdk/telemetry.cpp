#include "dataplane/dpdk/telemetry.hpp"

#include <rte_telemetry.h>

#include <mutex>
#include <numeric>

#include "dataplane/dpdk/version.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {
namespace {

std::mutex telling;
const stats::StatsFile* told = nullptr;

void tell_sums(const stats::WorkerTotals& totals, rte_tel_data* out) {
  const auto sum = [](const auto& counts) { return std::reduce(counts.begin(), counts.end()); };
  add_telemetry_number(out, "received", sum(totals.received));
  add_telemetry_number(out, "sent", sum(totals.sent));
  add_telemetry_number(out, "dropped", sum(totals.drops));
}

void tell_each(std::span<const std::string_view> names, std::span<const std::uint64_t> counts,
               rte_tel_data* out) {
  for (std::size_t i = 0; i < names.size(); ++i)
    add_telemetry_number(out, std::string(names[i]).c_str(), counts[i]);
}

bool tell_counters(std::string_view /*parameter*/, rte_tel_data* out) {
  add_telemetry_number(out, "workers", told->workers());
  tell_sums(told->totals(), out);
  tell_each(stats::event_names, told->totals().events, out);
  return true;
}

bool tell_drops(std::string_view /*parameter*/, rte_tel_data* out) {
  tell_each(drop_reason_names, told->totals().drops, out);
  return true;
}

bool tell_worker(std::string_view parameter, rte_tel_data* out) {
  const auto index = parse_number<unsigned>(parameter);
  if (!index || *index >= told->workers()) return false;
  add_telemetry_number(out, "cpu", told->header().worker_cpus[*index]);
  add_telemetry_number(out, "busy_ticks", load_acquire(told->worker(*index).totals->busy_ticks));
  tell_sums(*told->worker(*index).totals, out);
  return true;
}

template <bool (*Tell)(std::string_view, rte_tel_data*)>
int answer_with(const char* /*command*/, const char* parameter, rte_tel_data* out) {
  const std::scoped_lock held(telling);
  rte_tel_data_start_dict(out);
  return told != nullptr && Tell(parameter != nullptr ? parameter : "", out) ? 0 : -1;
}

}  // namespace

Telemetry::Telemetry(const stats::StatsFile& stats) {
  const std::scoped_lock held(telling);
  told = &stats;
  rte_telemetry_register_cmd("/segue/counters", answer_with<tell_counters>,
                             "Packets and events. No parameters");
  rte_telemetry_register_cmd("/segue/drops", answer_with<tell_drops>,
                             "Drops by reason. No parameters");
  rte_telemetry_register_cmd("/segue/worker", answer_with<tell_worker>,
                             "One worker. Parameters: int index");
}

Telemetry::~Telemetry() {
  const std::scoped_lock held(telling);
  told = nullptr;
}

}  // namespace segue::dataplane
