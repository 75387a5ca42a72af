// Fuzzes the BGP codecs: passes one message through every decoder that the message can reach.

#include "control/bgp/codec/prefix_sid.hpp"
#include "control/bgp/sr_policy/acceptance.hpp"
#include "control/bgp/sr_policy/tunnel.hpp"
#include "control/test/messages.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

/// Returns the session parameters that the flags in the input's first octet select.
bgp::Session session_of(std::uint8_t flags) {
  bgp::Session session = test::session_with((flags & 1) != 0 ? 65001 : 65000);
  session.four_octet_as = (flags & 2) == 0;
  if ((flags & 4) != 0)
    session.add_path = {Family::ipv4_unicast, Family::ipv6_unicast, Family::ipv4_vpn,
                        Family::ipv6_vpn};
  if ((flags & 8) != 0) session.families = {Family::ipv6_unicast, Family::ipv6_sr_policy};
  return session;
}

void check_nlri(const bgp::Nlri& nlri) {
  std::ignore = describe(nlri);
  Bytes octets;
  Writer out(octets);
  encode(nlri, out);
  std::vector<bgp::Nlri> again;
  const auto remarks = decode_nlri(Reader(octets), family_of(nlri), again);
  require(remarks && again.size() == 1 && describe(again[0]) == describe(nlri),
          "an NLRI does not come back from its encoding");
}

void check_policy(const bgp::Update& update, const bgp::PolicyNlri& nlri,
                  const bgp::Session& session) {
  static const config::Bgp settings;
  const auto route = accept_policy(update.attributes, session, settings);
  if (!route || !accept_nlri(nlri, *route) || !route->is_usable()) return;
  const Bytes encoded = bgp::encode_tunnel(*route->path, {});
  const auto again = bgp::decode_tunnel(encoded, {});
  require(again && bgp::encode_tunnel(again->path, {}) == encoded,
          "a candidate path does not come back from its encoding");
}

void check_update(const bgp::Update& update, const bgp::Session& session) {
  for (const bgp::Nlri& each : update.withdrawn) check_nlri(each);
  if (!update.is_usable()) return;
  const std::vector<ServiceSid>& sids = update.attributes.service_sids;
  for (const bgp::Announcement& announcement : update.announced) {
    require(update.attributes.origin && update.attributes.as_path,
            "a route is usable without its mandatory attributes");
    for (const bgp::Nlri& each : announcement.nlri) check_nlri(each);
    if (announcement.nlri.empty()) continue;
    const bgp::Nlri& first = announcement.nlri.front();
    if (const auto* policy = std::get_if<bgp::PolicyNlri>(&first)) {
      check_policy(update, *policy, session);
    } else if (!sids.empty()) {
      std::ignore = bgp::choose_service_sid(sids, std::get_if<bgp::VpnNlri>(&first));
    }
  }
}

/// The input is an octet of flags, the message type and the body. The target adds the header,
/// because few random inputs would have a valid marker.
void decode_a_message(ByteView input) {
  std::ignore = bgp::next_frame(input, bgp::standard_message_size);
  Reader in(input);
  const bgp::Session session = session_of(in.u8());
  const bgp::MessageType type{in.u8()};
  const Bytes message = bgp::frame(type, in.rest());
  const auto frame = bgp::next_frame(message, bgp::standard_message_size);
  if (!frame) return;
  const ByteView body = test::must(*frame).body;
  if (type == bgp::MessageType::update) return check_update(decode_update(body, session), session);
  if (type == bgp::MessageType::notification) {
    std::ignore = to_string(bgp::decode_notification(body));
  } else if (type == bgp::MessageType::route_refresh) {
    std::ignore = bgp::decode_route_refresh(body);
  } else if (const auto open = bgp::decode_open(body)) {
    std::ignore = bgp::Session::between(sample_open(), *open);
  }
}

std::vector<Bytes> bgp_message_seeds() {
  std::vector<Bytes> seeds = sample_messages();
  seeds.push_back(sample_network().back().message());
  for (Bytes& each : seeds) {
    each.erase(each.begin(), each.begin() + bgp::header_size - 2);
    each[0] = 0;
  }
  // An UPDATE from a peer that uses two-octet AS numbers.
  seeds.push_back(test::hex(
      "02 02" +
      to_hex(test::update_body(
          "40010100 400206 0202 fde9 5ba0 400304 c6336402 c01106 0201 00010000", "08 0a"))));
  return seeds;
}

}  // namespace

const Target bgp_message_target{"bgp-message", decode_a_message, bgp_message_seeds};

}  // namespace segue::fuzz
