// The engine's result for one packet.
#pragma once

#include <cstdint>

#include "lib/net/drop_reason.hpp"
#include "lib/net/port.hpp"

namespace segue::dataplane {

/// Tells the engine's caller what to do with a packet.
class Verdict {
 public:
  enum class Kind : std::uint8_t {
    send,     ///< Transmit the packet on port().
    drop,     ///< Free the packet. The drop has been counted.
    host,     ///< Deliver the packet, which has no VLAN tag, to the host on interface().
    resolve,  ///< The packet is ready to leave by interface(), but its next MAC is unknown.
    taken,    ///< Do nothing: the engine has kept or freed the packet.
  };

  Verdict() = default;
  explicit Verdict(PortId port) : Verdict(Kind::send, raw(port)) {}
  explicit Verdict(DropReason reason) : Verdict(Kind::drop, raw(reason)) {}
  static Verdict host(InterfaceId interface) { return {Kind::host, raw(interface)}; }
  static Verdict resolve(InterfaceId interface) { return {Kind::resolve, raw(interface)}; }
  static Verdict taken() { return {Kind::taken, 0}; }

  Kind kind() const { return static_cast<Kind>(code_ >> value_bits); }
  bool is_drop() const { return kind() == Kind::drop; }
  PortId port() const { return static_cast<PortId>(value()); }
  DropReason reason() const { return static_cast<DropReason>(value()); }
  InterfaceId interface() const { return static_cast<InterfaceId>(value()); }

  friend bool operator==(Verdict, Verdict) = default;

 private:
  static constexpr unsigned value_bits = 13;
  static_assert(max_interfaces <= 1 << value_bits);

  Verdict(Kind kind, unsigned value)
      : code_(static_cast<std::uint16_t>(raw(kind) << value_bits | value)) {}

  unsigned value() const { return code_ & ((1U << value_bits) - 1); }

  std::uint16_t code_;
};

}  // namespace segue::dataplane
