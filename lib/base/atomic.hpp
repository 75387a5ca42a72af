// Atomic access to plain integers that live in mapped memory. std::atomic_ref would do, but it
// cannot read through a const reference before C++26.
#pragma once

#include <type_traits>

namespace segue {

template <typename T>
[[gnu::always_inline]] inline T load_acquire(const T& word) {
  return __atomic_load_n(&word, __ATOMIC_ACQUIRE);
}

template <typename T>
[[gnu::always_inline]] inline void store_release(T& word, std::type_identity_t<T> value) {
  __atomic_store_n(&word, value, __ATOMIC_RELEASE);
}

}  // namespace segue
