// What the targets that have an engine share.
#pragma once

#include "dataplane/test/pool.hpp"
#include "lib/config/config.hpp"

namespace segue::fuzz {

inline auto slots_in_use(const dataplane::Tables& tables) {
  return std::array{tables.next_hops.pool().used(), tables.lists.pool().used(),
                    tables.groups.pool().used(),    tables.fc_arrays.pool().used(),
                    tables.targets.pool().used(),   tables.probes.pool().used()};
}

/// The one thing that inputs share, as the EAL cannot start twice. Each must leave it full.
inline const test::Pool& mbuf_pool() {
  static const test::Pool pool;
  return pool;
}

/// An engine with no file and nothing in its tables.
inline std::unique_ptr<dataplane::Engine> empty_engine(
    const config::Config& config, config::InstructionSet set = config::InstructionSet::best) {
  auto settings = dataplane::EngineSettings::from(dataplane_part(config));
  settings.stats_path.clear();
  settings.instruction_set = set;
  settings.reassembles = true;
  for (dataplane::Interface& each : settings.interfaces) {
    each.mac = test::must(config.ports[raw(each.port)].mac);
    each.has_tap = true;
  }
  test::start_eal();
  return test::must(dataplane::Engine::create(settings));
}

}  // namespace segue::fuzz
