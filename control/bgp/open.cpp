#include "control/bgp/open.hpp"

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
  four_octet_as = 65,
};

constexpr std::uint16_t afi_ipv4 = 1;
constexpr std::uint16_t afi_ipv6 = 2;

Writer& begin(Writer& out, Capability capability, std::uint8_t length) {
  return out.u8(raw(capability)).u8(length);
}

/// False if the value does not suit the capability. Unknown ones are ignored.
bool read_capability(Capability capability, Reader value, Open& open, bool& multiprotocol) {
  switch (capability) {
    case Capability::multiprotocol: {
      multiprotocol = true;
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
  bool multiprotocol = false;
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
      if (!capabilities.ok() || !read_capability(capability, value, open, multiprotocol)) {
        return fatal(Error::malformed_open,
                     fmt::format("capability {} has a wrong length", raw(capability)));
      }
    }
  }
  if (!multiprotocol) open.families = {Family::ipv4_unicast};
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
    });
  });
  return frame(MessageType::open, body);
}

Checked<Open> decode_open(ByteView body) {
  Reader in(body);
  if (const std::uint8_t spoken = in.u8(); spoken != version) {
    return fatal(Error::unsupported_version, fmt::format("the peer speaks version {}", spoken),
                 {0, version});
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
      .largest_message = remote.extended_message ? extended_message_size : standard_message_size};
  std::ranges::set_intersection(local.families, remote.families,
                                std::inserter(session.families, session.families.end()));
  return session;
}

}  // namespace segue::bgp
