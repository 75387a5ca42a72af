// BGP message framing, NOTIFICATION and ROUTE-REFRESH (RFC 4271, section 4).
#pragma once

#include <tl/expected.hpp>

#include <cstdint>
#include <optional>
#include <string>

#include "lib/base/bytes.hpp"
#include "lib/bgp/family.hpp"

namespace segue::bgp {

inline constexpr std::size_t header_size = 19;
inline constexpr std::size_t standard_message_size = 4096;
inline constexpr std::size_t extended_message_size = 65535;  // RFC 8654

/// Stands in for an AS number that needs four octets (RFC 6793).
inline constexpr std::uint16_t as_trans = 23456;

enum class MessageType : std::uint8_t { open = 1, update, notification, keepalive, route_refresh };

/// A NOTIFICATION's error code (high octet) and subcode (low octet).
enum class Error : std::uint16_t {
  not_synchronized = 0x0101,
  bad_message_length = 0x0102,
  bad_message_type = 0x0103,
  malformed_open = 0x0200,
  unsupported_version = 0x0201,
  bad_peer_as = 0x0202,
  bad_identifier = 0x0203,
  unsupported_parameter = 0x0204,
  unacceptable_hold_time = 0x0206,
  unsupported_capability = 0x0207,
  malformed_attribute_list = 0x0301,
  unrecognized_well_known = 0x0302,
  optional_attribute_error = 0x0309,
  invalid_network_field = 0x030a,
  hold_timer_expired = 0x0400,
  unexpected_in_open_sent = 0x0501,
  unexpected_in_open_confirm = 0x0502,
  unexpected_in_established = 0x0503,
  administrative_shutdown = 0x0602,
  peer_deconfigured = 0x0603,
  connection_rejected = 0x0605,
  configuration_change = 0x0606,
  connection_collision = 0x0607,
  hard_reset = 0x0609,
};

struct Notification {
  Error error{};
  Bytes data{};
};

/// An error that closes the connection: the NOTIFICATION for the peer, and the cause for the log.
struct FatalError {
  Notification notification;
  std::string cause;
};

template <typename T>
using Checked = tl::expected<T, FatalError>;

inline tl::unexpected<FatalError> fatal(Error error, std::string cause, Bytes data = {}) {
  return tl::unexpected(FatalError{{error, std::move(data)}, std::move(cause)});
}

struct Frame {
  MessageType type;
  ByteView body;

  std::size_t size() const { return header_size + body.size(); }
};

/// Returns the first message in `stream`, or nullopt if it is still incomplete. `largest` is the
/// maximum message size.
Checked<std::optional<Frame>> next_frame(ByteView stream, std::size_t largest);

Bytes frame(MessageType type, ByteView body = {});

Bytes encode(const Notification& notification);
Notification decode_notification(ByteView body);
std::string to_string(const Notification& notification);

/// Wraps a notification in a Hard Reset, which ends the session without graceful restart (RFC 8538,
/// section 3).
Notification as_hard_reset(const Notification& notification);

Bytes encode_route_refresh(Family family);

/// Returns the requested family, or nullopt if the message must be ignored (RFC 2918).
std::optional<Family> decode_route_refresh(ByteView body);

}  // namespace segue::bgp
