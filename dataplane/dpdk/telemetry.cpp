#include "dataplane/dpdk/telemetry.hpp"

#include <rte_telemetry.h>

#include <mutex>
#include <numeric>

#include "dataplane/dpdk/version.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {
namespace {

std::mutex telemetry_mutex;
const stats::StatsFile* telemetry_stats = nullptr;

void add_sums(const stats::WorkerTotals& totals, rte_tel_data* out) {
  const auto sum = [](const auto& counts) { return std::reduce(counts.begin(), counts.end()); };
  add_telemetry_number(out, "received", sum(totals.received));
  add_telemetry_number(out, "sent", sum(totals.sent));
  add_telemetry_number(out, "dropped", sum(totals.drops));
}

void add_counters(std::span<const std::string_view> names, std::span<const std::uint64_t> counts,
                  rte_tel_data* out) {
  for (std::size_t i = 0; i < names.size(); ++i)
    add_telemetry_number(out, std::string(names[i]).c_str(), counts[i]);
}

bool report_counters(std::string_view /*parameter*/, rte_tel_data* out) {
  add_telemetry_number(out, "workers", telemetry_stats->workers());
  add_sums(telemetry_stats->totals(), out);
  add_counters(stats::event_names, telemetry_stats->totals().events, out);
  return true;
}

bool report_drops(std::string_view /*parameter*/, rte_tel_data* out) {
  add_counters(drop_reason_names, telemetry_stats->totals().drops, out);
  return true;
}

bool report_worker(std::string_view parameter, rte_tel_data* out) {
  const auto index = parse_number<unsigned>(parameter);
  if (!index || *index >= telemetry_stats->workers()) return false;
  add_telemetry_number(out, "cpu", telemetry_stats->header().worker_cpus[*index]);
  add_telemetry_number(out, "busy_ticks",
                       load_acquire(telemetry_stats->worker(*index).totals->busy_ticks));
  add_sums(*telemetry_stats->worker(*index).totals, out);
  return true;
}

template <bool (*Report)(std::string_view, rte_tel_data*)>
int telemetry_callback(const char* /*command*/, const char* parameter, rte_tel_data* out) {
  const std::scoped_lock held(telemetry_mutex);
  rte_tel_data_start_dict(out);
  return telemetry_stats != nullptr && Report(parameter != nullptr ? parameter : "", out) ? 0 : -1;
}

}  // namespace

Telemetry::Telemetry(const stats::StatsFile& stats) {
  const std::scoped_lock held(telemetry_mutex);
  telemetry_stats = &stats;
  rte_telemetry_register_cmd("/segue/counters", telemetry_callback<report_counters>,
                             "Packets and events. No parameters");
  rte_telemetry_register_cmd("/segue/drops", telemetry_callback<report_drops>,
                             "Drops by reason. No parameters");
  rte_telemetry_register_cmd("/segue/worker", telemetry_callback<report_worker>,
                             "One worker. Parameters: int index");
}

Telemetry::~Telemetry() {
  const std::scoped_lock held(telemetry_mutex);
  telemetry_stats = nullptr;
}

}  // namespace segue::dataplane
