#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

#include "lib/net/drop_reason.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/terms.hpp"

namespace segue::trace {

/// One packet's way through the engine. It passes between processes as it is.
struct TraceRecord {
  enum class Fate : std::uint8_t { sent, dropped, host, resolve, taken };

  enum Flag : std::uint8_t {
    is_ip = 1,
    has_given_class = 2,  ///< By a rule or an interface's table.
    is_steered_by_rule = 4,
    is_routed_again = 8,  ///< After a local SID.
  };

  static constexpr std::uint32_t no_list = UINT32_MAX;

  bool has(Flag flag) const { return (flags & flag) != 0; }
  ByteView octets() const { return ByteView(head).first(std::min<std::size_t>(size, head.size())); }

  std::uint8_t flags = 0;

  // As it came.
  InterfaceId interface{};
  IpAddress source{};
  IpAddress destination{};
  std::uint8_t protocol = 0;
  std::uint8_t dscp = 0;
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  std::uint32_t length = 0;

  std::uint32_t rule = 0;  ///< Counted from 1.
  ForwardingClass forwarding_class{};
  VrfId last_vrf{};  ///< Where it was routed again.
  IpAddress last_destination{};
  std::uint32_t list_slot = no_list;

  Fate fate{};
  DropReason reason{};
  PortId port{};
  std::uint32_t size = 0;                ///< Of the frame that was sent.
  std::array<std::uint8_t, 640> head{};  ///< Enough of it for the longest list.
};
static_assert(std::is_trivially_copyable_v<TraceRecord>);

}  // namespace segue::trace
