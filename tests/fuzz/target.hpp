// A fuzz target throws, or lets a sanitizer stop it, when something is wrong.
#pragma once

#include <string_view>
#include <vector>

#include "lib/test/support.hpp"

namespace segue::fuzz {

struct Target {
  std::string_view name;
  void (*run)(ByteView input);
  std::vector<Bytes> (*seeds)();
};

extern const Target bgp_target;
extern const Target link_state_target;
extern const Target packet_target;
extern const Target ring_target;
extern const Target netlink_target;
extern const Target config_target;

inline void require(bool condition, const char* what) {
  if (!condition) throw std::logic_error(what);
}

/// A headend with one of nearly everything.
config::Config furnished();

}  // namespace segue::fuzz
