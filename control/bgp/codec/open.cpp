#include "control/bgp/codec/open.hpp"

#include <algorithm>
#include <iterator>

#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr std::uint8_t version = 4;
constexpr std::uint8_t capabilities_parameter = 2;
constexpr std::uint8_t extended_parameters = 255;  // RFC 9072

enum class Capability : std::uint8_t {
  multiprotocol = 1,
  route_refresh = 2,
  extended_next_hop = 5,
  extended_message = 6,
  graceful_restart = 64,
  four_octet_as = 65,
  add_path = 69,
  long_lived_restart = 71,
};

constexpr std::uint16_t afi_ipv4 = 1;
constexpr std::uint16_t afi_ipv6 = 2;

Writer& begin(Writer& out, Capability capability, std::uint8_t length) {
  return out.u8(raw(capability)).u8(length);
}

constexpr std::uint16_t flag_restarting = 0x8000;
constexpr std::uint16_t flag_notification = 0x4000;
constexpr std::uint8_t flag_forwarding = 0x80;

/// Capabilities that can be applied only after all the others have been read.
struct DeferredCapabilities {
  bool multiprotocol = false;
  std::map<Family, Restart::LongLived> long_lived;
};

void read_restart(Reader& in, Restart& restart) {
  const std::uint16_t head = in.u16();
  restart = {(head & flag_restarting) != 0, (head & flag_notification) != 0,
             static_cast<std::uint16_t>(head & 0xfff)};
  while (!in.empty()) {
    const std::uint16_t afi = in.u16();
    const auto family = find_family(afi, in.u8());
    const bool forwards = (in.u8() & flag_forwarding) != 0;
    if (family) restart.forwards[*family] = forwards;
  }
}

void read_long_lived(Reader& in, DeferredCapabilities& deferred) {
  while (!in.empty()) {
    const std::uint16_t afi = in.u16();
    const auto family = find_family(afi, in.u8());
    const std::uint32_t word = in.u32();
    if (family)
      deferred.long_lived[*family] = {(word >> 24 & flag_forwarding) != 0, word & 0xffffff};
  }
}

void write_restart(const Restart& restart, Writer& out) {
  const auto name = [&](Family family, bool forwards) {
    out.u16(info(family).afi).u8(info(family).safi).u8(forwards ? flag_forwarding : 0);
  };
  out.u8(raw(Capability::graceful_restart)).with_length(1, [&] {
    out.u16(static_cast<std::uint16_t>((restart.is_restarting ? flag_restarting : 0) |
                                       (restart.survives_notifications ? flag_notification : 0) |
                                       restart.seconds));
    for (const auto& [family, forwards] : restart.forwards) name(family, forwards);
  });
  if (restart.long_lived.empty()) return;
  out.u8(raw(Capability::long_lived_restart)).with_length(1, [&] {
    for (const auto& [family, terms] : restart.long_lived) {
      name(family, terms.forwards);
      out.u8(static_cast<std::uint8_t>(terms.seconds >> 16))
          .u16(static_cast<std::uint16_t>(terms.seconds));
    }
  });
}

constexpr std::uint8_t can_receive = 1;
constexpr std::uint8_t can_send = 2;

void read_add_path(Reader& in, Open& open) {
  while (!in.empty()) {
    const std::uint16_t afi = in.u16();
    const auto family = find_family(afi, in.u8());
    const std::uint8_t directions = in.u8();
    if (!family || directions > (can_receive | can_send)) continue;
    if ((directions & can_receive) != 0) open.receives_paths.insert(*family);
    if ((directions & can_send) != 0) open.sends_paths.insert(*family);
  }
}

void write_add_path(const Open& open, Writer& out) {
  out.u8(raw(Capability::add_path)).with_length(1, [&] {
    for (const FamilyInfo& each : known_families) {
      const std::uint8_t directions =
          (open.receives_paths.contains(each.family) ? can_receive : 0) |
          (open.sends_paths.contains(each.family) ? can_send : 0);
      if (directions != 0) out.u16(each.afi).u8(each.safi).u8(directions);
    }
  });
}

/// Returns false if the value has the wrong length. Unknown capabilities are ignored.
bool read_capability(Capability capability, Reader value, Open& open,
                     DeferredCapabilities& deferred) {
  switch (capability) {
    case Capability::multiprotocol: {
      deferred.multiprotocol = true;
      const std::uint16_t afi = value.u16();
      value.skip(1);
      if (const auto family = find_family(afi, value.u8())) open.families.insert(*family);
      break;
    }
    case Capability::route_refresh: open.route_refresh = true; break;
    case Capability::extended_next_hop:
      while (!value.empty()) {  // RFC 8950, section 4
        const std::uint16_t afi = value.u16();
        const auto family = find_family(afi, static_cast<std::uint8_t>(value.u16()));
        if (value.u16() == afi_ipv6 && afi == afi_ipv4 && family)
          open.extended_next_hops.insert(*family);
      }
      break;
    case Capability::extended_message: open.extended_message = true; break;
    case Capability::graceful_restart:
      // An early draft defined this capability as empty, and old routers still send that form.
      if (!value.empty()) read_restart(value, open.restart.emplace());
      break;
    case Capability::add_path: read_add_path(value, open); break;
    case Capability::long_lived_restart: read_long_lived(value, deferred); break;
    case Capability::four_octet_as:
      open.four_octet_as = true;
      open.asn = value.u32();
      break;
    default: return true;
  }
  return value.ok() && value.empty();
}

Checked<void> read_parameters(Reader& in, Open& open) {
  std::size_t length = in.u8();
  const bool extended = length != 0 && Reader(in).u8() == extended_parameters;
  if (extended) {
    in.skip(1);
    length = in.u16();
  }
  if (length != in.remaining()) {
    return fatal(Error::malformed_open, "the OPEN's parameters do not end where it does");
  }
  DeferredCapabilities deferred;
  while (!in.empty()) {
    const std::uint8_t type = in.u8();
    Reader capabilities(in.take(extended ? in.u16() : in.u8()));
    if (!in.ok()) return fatal(Error::malformed_open, "a parameter overruns the OPEN");
    if (type != capabilities_parameter) {
      return fatal(Error::unsupported_parameter, fmt::format("the OPEN has parameter {}", type));
    }
    while (!capabilities.empty()) {
      const Capability capability{capabilities.u8()};
      const Reader value(capabilities.take(capabilities.u8()));
      if (!capabilities.ok() || !read_capability(capability, value, open, deferred)) {
        return fatal(Error::malformed_open,
                     fmt::format("capability {} has a wrong length", raw(capability)));
      }
    }
  }
  if (!deferred.multiprotocol) open.families = {Family::ipv4_unicast};
  if (open.restart) open.restart->long_lived = std::move(deferred.long_lived);
  return {};
}

}  // namespace

Bytes encode_families(const Families& families) {
  Bytes bytes;
  Writer out(bytes);
  for (const Family family : families) {
    begin(out, Capability::multiprotocol, 4).u16(info(family).afi).u8(0).u8(info(family).safi);
  }
  return bytes;
}

Bytes encode(const Open& open) {
  Bytes body;
  Writer out(body);
  out.u8(version).u16(open.asn > 0xffff ? as_trans : static_cast<std::uint16_t>(open.asn));
  out.u16(open.hold_time).u32(raw(open.router_id));
  out.with_length(1, [&] {
    out.u8(capabilities_parameter).with_length(1, [&] {
      out.bytes(encode_families(open.families));
      if (open.route_refresh) begin(out, Capability::route_refresh, 0);
      if (const std::size_t count = open.extended_next_hops.size(); count != 0) {
        begin(out, Capability::extended_next_hop, static_cast<std::uint8_t>(6 * count));
      }
      for (const Family family : open.extended_next_hops)
        out.u16(afi_ipv4).u16(info(family).safi).u16(afi_ipv6);
      if (open.extended_message) begin(out, Capability::extended_message, 0);
      if (open.four_octet_as) begin(out, Capability::four_octet_as, 4).u32(open.asn);
      if (open.restart) write_restart(*open.restart, out);
      if (!open.receives_paths.empty() || !open.sends_paths.empty()) write_add_path(open, out);
    });
  });
  return frame(MessageType::open, body);
}

Checked<Open> decode_open(ByteView body) {
  Reader in(body);
  if (const std::uint8_t peer_version = in.u8(); peer_version != version) {
    return fatal(Error::unsupported_version,
                 fmt::format("the peer speaks version {}", peer_version), {0, version});
  }
  Open open{.asn = in.u16(),
            .hold_time = in.u16(),
            .router_id = RouterId{in.u32()},
            .four_octet_as = false,
            .route_refresh = false,
            .extended_message = false};
  if (open.hold_time == 1 || open.hold_time == 2) {
    return fatal(Error::unacceptable_hold_time,
                 fmt::format("the peer's hold time is {} s", open.hold_time));
  }
  if (open.router_id == RouterId{0}) {
    return fatal(Error::bad_identifier, "the peer's BGP Identifier is 0");
  }
  return read_parameters(in, open).map([&] { return open; });
}

Session Session::between(const Open& local, const Open& remote) {
  Session session{
      .local_asn = local.asn,
      .remote_asn = remote.asn,
      .local_id = local.router_id,
      .remote_id = remote.router_id,
      .hold_time = std::min(local.hold_time, remote.hold_time),
      .four_octet_as = local.four_octet_as && remote.four_octet_as,
      .extended_next_hops = remote.extended_next_hops,
      .largest_message = remote.extended_message ? extended_message_size : standard_message_size,
      .route_refresh = remote.route_refresh};
  if (local.restart && remote.restart) {
    Restart& restart = session.restart.emplace(*remote.restart);
    restart.survives_notifications &= local.restart->survives_notifications;
    std::erase_if(restart.long_lived, [&](const auto& each) {
      return !local.restart->long_lived.contains(each.first);
    });
  }
  std::ranges::set_intersection(local.families, remote.families,
                                std::inserter(session.families, session.families.end()));
  std::ranges::set_intersection(local.receives_paths, remote.sends_paths,
                                std::inserter(session.add_path, session.add_path.end()));
  return session;
}

}  // namespace segue::bgp
