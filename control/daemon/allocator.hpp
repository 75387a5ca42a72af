// segue-control allocates with jemalloc. glibc's allocator puts off sorting the blocks that are
// freed, and after a large table or scrape it catches up in calls that take up to a second.
#pragma once

namespace segue::control {

/// Returns the heap's free pages to the kernel now. Otherwise that happens gradually.
void release_free_memory();

}  // namespace segue::control
