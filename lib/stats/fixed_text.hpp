// Fixed-size strings for shared memory.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

namespace segue::stats {

/// A string that can be stored in a file that processes share. Longer text is truncated.
struct FixedText {
  void set(std::string_view text) {
    octets = {};
    text.copy(octets.data(), octets.size() - 1);
  }
  std::string get() const { return {octets.begin(), std::ranges::find(octets, '\0')}; }

  std::array<char, 256> octets;
};

using Name = std::array<char, 32>;

inline std::string text_of(const Name& name) {
  return {name.begin(), std::ranges::find(name, '\0')};
}

}  // namespace segue::stats
