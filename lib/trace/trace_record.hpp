// The result of tracing one packet, for `segue trace` and `segue explain`.
#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

#include "lib/net/drop_reason.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/terms.hpp"

namespace segue::trace {

/// What happened to one packet in the engine. The record is copied between processes as raw bytes.
struct TraceRecord {
  enum class Fate : std::uint8_t { sent, dropped, host, resolve, taken };

  enum Flag : std::uint8_t {
    is_ip = 1,
    has_given_class = 2,  ///< A rule or an interface's table set the class.
    is_steered_by_rule = 4,
    is_routed_again = 8,  ///< A local SID caused a second route lookup.
  };

  static constexpr std::uint32_t no_list = UINT32_MAX;

  bool has(Flag flag) const { return (flags & flag) != 0; }
  ByteView octets() const { return ByteView(head).first(std::min<std::size_t>(size, head.size())); }

  std::uint8_t flags = 0;

  // The packet as received.
  InterfaceId interface{};
  IpAddress source{};
  IpAddress destination{};
  std::uint8_t protocol = 0;
  std::uint8_t dscp = 0;
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  std::uint32_t length = 0;

  std::uint32_t rule = 0;  ///< The matching rule, counted from 1.
  ForwardingClass forwarding_class{};
  /// With is_routed_again: the VRF and the destination of the last route lookup.
  VrfId last_vrf{};
  IpAddress last_destination{};
  std::uint32_t list_slot = no_list;

  Fate fate{};
  DropReason reason{};
  PortId port{};
  std::uint32_t size = 0;                ///< The size of the frame that was sent.
  std::array<std::uint8_t, 640> head{};  ///< The start of that frame; enough for the longest list.
};
static_assert(std::is_trivially_copyable_v<TraceRecord>);

}  // namespace segue::trace
