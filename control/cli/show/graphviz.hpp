// The output of `segue show topology --dot`.
#pragma once

#include <map>
#include <string>

#include "control/api/show/topic.hpp"

namespace segue::cli {

/// Prints the items of `show topology` in Graphviz's DOT language, as they arrive.
class Graphviz {
 public:
  void add(const show::Json& item);
  void finish();

 private:
  void begin();
  void add_link(const show::Json& link);

  bool has_begun_ = false;
  std::map<std::uint32_t, std::size_t> palette_indexes_;  ///< By policy color.
};

}  // namespace segue::cli
