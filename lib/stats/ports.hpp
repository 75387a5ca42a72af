// What the data plane says of its ports and TAPs.
#pragma once

#include <cstdint>

#include "lib/net/address.hpp"
#include "lib/stats/fixed_text.hpp"

namespace segue::stats {

/// What a device counts for itself.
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

struct PortStatus {
  Name driver;
  MacAddress mac;
  bool link_up;
  bool has_link_interrupts;
  std::uint32_t speed_mbps;
  std::uint16_t rx_queues;
  std::uint16_t tx_queues;
  std::uint32_t resets;            ///< How often the device was closed and opened again.
  std::uint32_t multicast_groups;  ///< In the device's filter.
  DeviceCounters counters;
  FixedText reason;                   ///< Why it is down.
  std::array<FixedText, 4> warnings;  ///< Each is of something that loses some of its packets.
};

struct TapStatus {
  std::uint32_t repairs;  ///< How often it was made again, or had its MAC address or MTU put back.
  FixedText reason;       ///< Why Linux cannot use it. Empty if it can.
  FixedText warning;
};

}  // namespace segue::stats
