// Streaming JSON output for commands that print a list.
#pragma once

#include <utility>

#include "lib/base/format.hpp"

namespace segue::cli {

/// Prints a JSON array incrementally, one item per line.
class JsonListing {
 public:
  void add(std::string_view item) {
    fmt::print("{}\n{}", std::exchange(is_empty_, false) ? '[' : ',', item);
  }
  void finish() const { fmt::print("{}\n", is_empty_ ? "[]" : "\n]"); }

 private:
  bool is_empty_ = true;
};

}  // namespace segue::cli
