#pragma once

#include <cstdint>

#include "lib/net/address.hpp"

namespace segue {

inline constexpr unsigned max_ports = 32;

/// A port's place in the configuration, counted from zero.
enum class PortId : std::uint16_t {};

/// Where a frame goes next.
struct Adjacency {
  PortId port{};
  MacAddress mac;

  friend bool operator==(const Adjacency&, const Adjacency&) = default;
};

}  // namespace segue
