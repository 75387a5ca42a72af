// The status that the data plane publishes for its ports and TAPs.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "lib/net/address.hpp"
#include "lib/stats/fixed_text.hpp"

namespace segue::stats {

/// The counters that the device itself maintains.
struct DeviceCounters {
  std::uint64_t rx_bytes;
  std::uint64_t tx_bytes;
  std::uint64_t rx_missed;
  std::uint64_t rx_errors;
  std::uint64_t rx_no_buffer;
  std::uint64_t tx_errors;

  DeviceCounters operator+(const DeviceCounters& other) const {
    return {rx_bytes + other.rx_bytes,         tx_bytes + other.tx_bytes,
            rx_missed + other.rx_missed,       rx_errors + other.rx_errors,
            rx_no_buffer + other.rx_no_buffer, tx_errors + other.tx_errors};
  }
};

/// What decides which worker forwards an SRv6 packet that a port receives.
enum class Spreading : std::uint8_t { none, driver, addresses, flow_label, inner_flow, software };
inline constexpr auto spreading_names = std::to_array<std::string_view>(
    {"none", "driver", "addresses", "flow-label", "inner-flow", "software"});

struct PortStatus {
  Name driver;
  MacAddress mac;
  bool link_up;
  bool has_link_interrupts;
  std::uint32_t speed_mbps;
  std::uint16_t rx_queues;
  std::uint16_t tx_queues;
  Spreading spreading;
  std::uint32_t resets;            ///< How many times the device was closed and reopened.
  std::uint32_t multicast_groups;  ///< The number of groups in the device's filter.
  DeviceCounters counters;
  FixedText reason;                   ///< Why the port is down.
  std::array<FixedText, 4> warnings;  ///< Conditions that make the port lose some packets.
};

struct TapStatus {
  /// How many times the TAP was recreated, or had its MAC address or MTU restored.
  std::uint32_t repairs;
  FixedText reason;  ///< Why Linux cannot use the TAP. Empty if the TAP is usable.
  FixedText warning;
};

}  // namespace segue::stats
