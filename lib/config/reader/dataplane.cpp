// Reads the [dataplane] and [host] sections.

#include <sched.h>

#include <set>

#include "lib/base/format.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::config {
namespace {

constexpr std::int64_t max_rate = 1'000'000;

void read_workers(Section& section, std::vector<unsigned>& workers) {
  section.list("workers", workers, parse::number<unsigned>(0, CPU_SETSIZE - 1));
  if (!section.has("workers") || !section.is_valid()) return;
  if (workers.empty() || workers.size() > stats::max_workers) {
    section.add_error("workers", fmt::format("list 1 to {} CPUs", stats::max_workers));
  } else if (std::set(workers.begin(), workers.end()).size() != workers.size()) {
    section.add_error("workers", "a CPU is listed twice; give each worker its own");
  }
}

void read_limits(Section& section, ring::Limits& limits) {
  const auto up_to = [](std::uint32_t most) { return parse::number<std::uint32_t>(16, most); };
  section.optional("max-routes", limits.routes, up_to(ring::Limits::max_routes));
  section.optional("max-policies", limits.policies, up_to(ring::Limits::max_policies));
  section.optional("max-segment-lists", limits.segment_lists,
                   up_to(ring::Limits::max_segment_lists));
}

}  // namespace

void read_dataplane(Section& file, Config& config) {
  file.table("dataplane", [&dataplane = config.dataplane](Section& section) {
    read_workers(section, dataplane.workers);
    section.optional("hash-seed", dataplane.hash_seed, parse::u32);
    section.optional("hop-limit", dataplane.hop_limit, parse::number<std::uint8_t>(1, 255));
    section.optional("instruction-set", dataplane.instruction_set,
                     parse::one_of<InstructionSet>(instruction_set_names));
    static constexpr std::array<std::string_view, 2> idle_modes{"poll", "adaptive"};
    section.optional("idle", dataplane.idle, parse::one_of<Idle>(idle_modes));
    section.optional("icmp-rate", dataplane.icmp_rate, parse::number<std::uint32_t>(0, max_rate));
    section.list("eal-arguments", dataplane.eal_arguments, parse::text);
    section.optional("telemetry", dataplane.telemetry, parse::boolean);
    read_limits(section, dataplane.limits);
  });
  file.table("host", [&host = config.host](Section& section) {
    section.optional("taps", host.taps, parse::boolean);
    section.optional("rate", host.rate, parse::number<std::uint32_t>(10, max_rate));
  });
}

}  // namespace segue::config
