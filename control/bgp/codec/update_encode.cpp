#include "control/bgp/codec/update.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

/// The header, both length fields, and the header of a multiprotocol attribute.
constexpr std::size_t fixed_size = header_size + 4 + 4;

void append_update(ByteView withdrawn, ByteView attributes, ByteView announced, Bytes& out) {
  Bytes body;
  Writer writer(body);
  writer.with_length(2, [&] { writer.bytes(withdrawn); });
  writer.with_length(2, [&] { writer.bytes(attributes); }).bytes(announced);
  const Bytes message = frame(MessageType::update, body);
  out.insert(out.end(), message.begin(), message.end());
}

/// The multiprotocol attribute goes first (RFC 7606, section 5.1).
void append_multiprotocol(std::uint8_t type, Bytes value, ByteView nlri, ByteView others,
                          Bytes& out) {
  value.insert(value.end(), nlri.begin(), nlri.end());
  Bytes attributes;
  Writer writer(attributes);
  RawAttribute{RawAttribute::optional, type, value}.write(writer);
  writer.bytes(others);
  append_update({}, attributes, {}, out);
}

Bytes family_field(Family family) {
  Bytes field;
  Writer(field).u16(info(family).afi).u8(info(family).safi);
  return field;
}

/// Calls `emit` with runs of encoded NLRI of at most `room` octets. An NLRI that is larger than
/// `room` forms a run by itself.
void in_runs(std::span<const Nlri> nlri, Purpose purpose, std::size_t room, auto emit) {
  Bytes run;
  Writer out(run);
  for (const Nlri& each : nlri) {
    const std::size_t before = run.size();
    encode(each, out, purpose);
    if (run.size() <= room || before == 0) continue;
    emit(ByteView(run).first(before));
    run.erase(run.begin(), run.begin() + static_cast<std::ptrdiff_t>(before));
  }
  emit(run);
}

void write_next_hop(const IpAddress& next_hop, Family family, Writer& out) {
  if (info(family).safi == safi_vpn) out.u64(0);
  // RFC 4659, section 3.2.1.2.
  if (family == Family::ipv6_vpn && next_hop.family == IpFamily::ipv4) out.u64(0).u32(0xffff);
  out.bytes(next_hop.bytes());
}

}  // namespace

Result<> encode_announcement(const Announcement& announcement, Attributes attributes,
                             const Session& session, Bytes& out) {
  const Family family = family_of(announcement.nlri.front());
  const bool own_field =
      family == Family::ipv4_unicast && announcement.next_hop.family == IpFamily::ipv4;
  if (announcement.next_hop.family == IpFamily::ipv6 && !session.accepts_ipv6_next_hops(family)) {
    return fail("the peer does not take IPv6 next hops for IPv4 routes (RFC 8950)");
  }
  if (own_field) attributes.next_hop = announcement.next_hop;
  const Bytes encoded = encode(attributes, session);

  Bytes reach = family_field(family);
  Writer writer(reach);
  writer.with_length(1, [&] {
    write_next_hop(announcement.next_hop, family, writer);
    if (announcement.link_local) write_next_hop(*announcement.link_local, family, writer);
  });
  writer.u8(0);
  const std::size_t overhead = fixed_size + encoded.size() + reach.size();
  std::size_t needed = overhead;
  in_runs(announcement.nlri, Purpose::announce, 0,
          [&](ByteView one) { needed = std::max(needed, overhead + one.size()); });
  if (needed > session.largest_message) {
    return fail("it needs a message of {} octets and the peer takes {} (RFC 8654)", needed,
                session.largest_message);
  }
  // Use extended messages only when necessary: a route reflector may have to pass the route to a
  // speaker that does not support them.
  const std::size_t size = std::max(standard_message_size, needed);
  in_runs(announcement.nlri, Purpose::announce, size - overhead, [&](ByteView run) {
    if (own_field) {
      append_update({}, encoded, run, out);
    } else {
      append_multiprotocol(mp_reach_nlri, reach, run, encoded, out);
    }
  });
  return {};
}

void encode_withdrawal(std::span<const Nlri> withdrawn, Bytes& out) {
  const Family family = family_of(withdrawn.front());
  const Bytes unreach = family_field(family);
  in_runs(withdrawn, Purpose::withdraw, standard_message_size - fixed_size - unreach.size(),
          [&](ByteView run) {
            if (family == Family::ipv4_unicast) {
              append_update(run, {}, {}, out);
            } else {
              append_multiprotocol(mp_unreach_nlri, unreach, run, {}, out);
            }
          });
}

Bytes encode_end_of_rib(Family family) {
  Bytes message;
  if (family == Family::ipv4_unicast) {
    append_update({}, {}, {}, message);
  } else {
    append_multiprotocol(mp_unreach_nlri, family_field(family), {}, {}, message);
  }
  return message;
}

}  // namespace segue::bgp
