#pragma once

#include "lib/base/utility.hpp"

namespace segue::control {

/// Starts to load all of an object into the cache.
template <typename T>
[[gnu::always_inline]] inline void prefetch(const T& object) {
  const auto* first = reinterpret_cast<const char*>(&object);
  for (std::size_t offset = 0; offset < sizeof object; offset += cache_line)
    __builtin_prefetch(first + offset);
  __builtin_prefetch(first + sizeof object - 1);
}

}  // namespace segue::control
