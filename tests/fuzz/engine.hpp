// Helpers for the fuzz targets that create a data plane engine.
#pragma once

#include "dataplane/test/pool.hpp"
#include "lib/config/config.hpp"

namespace segue::fuzz {

inline auto slots_in_use(const dataplane::Tables& tables) {
  return std::array{tables.next_hops.pool().used(), tables.lists.pool().used(),
                    tables.groups.pool().used(),    tables.fc_arrays.pool().used(),
                    tables.targets.pool().used(),   tables.probes.pool().used()};
}

/// All inputs share this pool, because the EAL cannot start twice. Each input must return every
/// mbuf that it takes.
inline const test::Pool& mbuf_pool() {
  static const test::Pool pool;
  return pool;
}

/// Returns an engine with empty tables and no statistics file.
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
