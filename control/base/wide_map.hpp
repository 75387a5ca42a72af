#pragma once

#include <absl/container/btree_map.h>

namespace segue {

/// absl::btree_map with nodes of 1 KiB. Its own 256 octets hold only four large entries, which
/// makes a tree of a million a dozen cache misses deep. Abseil has no public way to say so.
template <typename Key, typename Value>
using WideMap = absl::container_internal::btree_map_container<
    absl::container_internal::btree<absl::container_internal::map_params<
        Key, Value, std::less<Key>, std::allocator<std::pair<const Key, Value>>, 1024, false>>>;

}  // namespace segue
