#include "control/bgp/codec/message.hpp"

#include <algorithm>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::bgp {
namespace {

constexpr std::size_t marker_size = 16;

bool is_valid_length(MessageType type, std::size_t length) {
  switch (type) {
    case MessageType::open: return length >= 29 && length <= standard_message_size;
    case MessageType::update:
    case MessageType::route_refresh: return length >= 23;
    case MessageType::notification: return length >= 21;
    case MessageType::keepalive: return length == header_size;
  }
  return false;
}

/// The table is indexed by code and then by subcode. Entry 0 of a row names the code itself.
std::string name_of(unsigned code, unsigned subcode) {
  static const std::vector<std::vector<std::string_view>> names{
      {"unknown error"},
      {"message header error", "connection not synchronized", "bad message length",
       "bad message type"},
      {"OPEN error", "unsupported version", "bad peer AS", "bad BGP Identifier",
       "unsupported optional parameter", "", "unacceptable hold time", "unsupported capability"},
      {"UPDATE error", "malformed attribute list", "unrecognized well-known attribute",
       "missing well-known attribute", "attribute flags error", "attribute length error",
       "invalid ORIGIN", "", "invalid NEXT_HOP", "optional attribute error",
       "invalid network field", "malformed AS_PATH"},
      {"hold timer expired"},
      {"finite state machine error"},
      {"cease", "maximum number of prefixes reached", "administrative shutdown",
       "peer de-configured", "administrative reset", "connection rejected",
       "other configuration change", "connection collision resolution", "out of resources"},
      {"ROUTE-REFRESH error"},
  };
  const auto& row = names[code < names.size() ? code : 0];
  return std::string(subcode < row.size() && !row[subcode].empty() ? row[subcode] : row[0]);
}

}  // namespace

Checked<std::optional<Frame>> next_frame(ByteView stream, std::size_t largest) {
  Reader in(stream);
  const ByteView marker = in.take(marker_size);
  const auto length_field = in.array<2>();
  const MessageType type{in.u8()};
  if (!in.ok()) return std::optional<Frame>{};

  const std::size_t length = Reader(length_field).u16();
  if (std::ranges::count(marker, 0xff) != marker_size) {
    return fatal(Error::not_synchronized, "a message does not start with the marker");
  }
  if (type < MessageType::open || type > MessageType::route_refresh) {
    return fatal(Error::bad_message_type, fmt::format("a message has type {}", raw(type)),
                 {raw(type)});
  }
  if (length > largest || !is_valid_length(type, length)) {
    return fatal(Error::bad_message_length,
                 fmt::format("a message of type {} has length {}", raw(type), length),
                 {length_field.begin(), length_field.end()});
  }
  const ByteView body = in.take(length - header_size);
  return in.ok() ? std::optional(Frame{type, body}) : std::nullopt;
}

Bytes frame(MessageType type, ByteView body) {
  Bytes message(marker_size, 0xff);
  message.reserve(header_size + body.size());
  Writer(message)
      .u16(static_cast<std::uint16_t>(header_size + body.size()))
      .u8(raw(type))
      .bytes(body);
  return message;
}

Bytes encode(const Notification& notification) {
  constexpr std::size_t max_data = standard_message_size - header_size - 2;
  Bytes body;
  Writer(body)
      .u16(raw(notification.error))
      .bytes(ByteView(notification.data).first(std::min(notification.data.size(), max_data)));
  return frame(MessageType::notification, body);
}

Notification decode_notification(ByteView body) {
  Reader in(body);
  const Error error{in.u16()};
  const ByteView data = in.rest();
  return {error, {data.begin(), data.end()}};
}

std::string to_string(const Notification& notification) {
  const unsigned code = raw(notification.error) >> 8;
  const unsigned subcode = raw(notification.error) & 0xff;
  std::string text = fmt::format("{} ({}/{})", name_of(code, subcode), code, subcode);

  if (notification.error == Error::hard_reset && notification.data.size() >= 2) {
    const Notification inner = decode_notification(notification.data);
    if (inner.error != Error::hard_reset)
      return fmt::format("{}, as a hard reset", to_string(inner));
  }

  // An administrative shutdown or reset may carry a message from the operator (RFC 9003).
  Reader in(notification.data);
  const ByteView reason = in.take(in.u8());
  if (code == 6 && (subcode == 2 || subcode == 4) && !reason.empty()) {
    text += fmt::format(": \"{}\"", escape(std::string(reason.begin(), reason.end())));
  }
  return text;
}

Notification as_hard_reset(const Notification& notification) {
  Notification outer{Error::hard_reset};
  Writer(outer.data).u16(raw(notification.error)).bytes(notification.data);
  return outer;
}

Bytes encode_route_refresh(Family family) {
  Bytes body;
  Writer(body).u16(info(family).afi).u8(0).u8(info(family).safi);
  return frame(MessageType::route_refresh, body);
}

std::optional<Family> decode_route_refresh(ByteView body) {
  Reader in(body);
  const std::uint16_t afi = in.u16();
  const std::uint8_t subtype = in.u8();
  const auto family = find_family(afi, in.u8());
  return subtype == 0 ? family : std::nullopt;
}

}  // namespace segue::bgp
