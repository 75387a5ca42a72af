#include "control/daemon/allocator.hpp"

#include <jemalloc/jemalloc.h>

#include "lib/base/format.hpp"

/// jemalloc reads its options here. Transparent huge pages save about a third of the time to load a
/// large table.
const char* malloc_conf = "thp:always";

namespace segue::control {

void release_free_memory() {
  mallctl(fmt::format("arena.{}.purge", MALLCTL_ARENAS_ALL).c_str(), nullptr, nullptr, nullptr, 0);
}

}  // namespace segue::control
