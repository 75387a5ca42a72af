#include <nlohmann/json.hpp>

#include "control/bgp/link_state/tlv.hpp"
#include "control/bgp/peer.hpp"
#include "control/bgp/sr_policy/tunnel.hpp"
#include "control/explain/explainer.hpp"
#include "control/explain/policy_state.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {
namespace {

using test::must;

test::Rig& speaker_rig() {
  static test::Rig rig(furnished());
  return rig;
}

/// Each message is a type and a length, and is framed here. Few would get past the marker.
std::vector<Bytes> messages_in(ByteView input) {
  std::vector<Bytes> messages;
  for (Reader in(input); !in.empty();) {
    const bgp::MessageType type{in.u8()};
    const std::size_t length = in.u16();
    messages.push_back(bgp::frame(type, in.take(std::min(length, in.remaining()))));
  }
  return messages;
}

Bytes as_input(ByteView stream) {
  Bytes input;
  while (!stream.empty()) {
    const bgp::Frame frame = must(bgp::next_frame(stream, bgp::extended_message_size).value());
    Writer(input)
        .u8(raw(frame.type))
        .u16(static_cast<std::uint16_t>(frame.body.size()))
        .bytes(frame.body);
    stream = stream.subspan(frame.size());
  }
  return input;
}

Bytes their_open() {
  return encode(bgp::Open{.asn = 65000,
                          .hold_time = 90,
                          .router_id = RouterId{2},
                          .families = test::all_families,
                          .restart = bgp::Restart{.forwards = {{Family::ipv4_vpn, true}},
                                                  .long_lived = {{Family::ipv4_vpn, {}}}}});
}

void act_on(bgp::Peer& peer, control::Headend& headend) {
  for (const bgp::Effect& effect : peer.take_effects()) {
    std::visit(Overloaded{[&](const bgp::effect::Up& up) {
                            headend.importer().session_up(0, up.session);
                            headend.exporter().session_up(0, up.session, test::ip("192.0.2.1"));
                          },
                          [&](const bgp::effect::Received& each) {
                            std::ignore = headend.importer().update(0, each.update);
                          },
                          [&](bgp::effect::FamilyLost lost) {
                            headend.importer().family_lost(0, lost.family);
                          },
                          [&](const bgp::effect::Failed& failed) {
                            if (!failed.was_established) return;
                            headend.importer().session_down(0);
                            headend.exporter().session_down(0);
                          },
                          [](const auto&) {}},
               effect);
  }
}

/// From the state machine to the tables, and back out as BGP-LS. Nothing may outlast the session.
void hold_a_session(const std::vector<Bytes>& messages) {
  test::Rig& rig = speaker_rig();
  control::Headend& headend = rig.headend();
  const auto held = [&] {
    return std::pair(headend.policies().all().size(), headend.routes().all().size());
  };
  const auto before = held();
  bgp::Peer peer(rig.config().node, rig.config().bgp.peers[0]);
  peer.start({});
  peer.connected(bgp::Side::incoming, {});
  const bool has_an_open = !messages.empty() && messages[0][18] == raw(bgp::MessageType::open);
  if (!has_an_open) {
    for (const Bytes& each : {their_open(), bgp::frame(bgp::MessageType::keepalive)})
      peer.received(bgp::Side::incoming, each, {});
  }
  for (const Bytes& message : messages) {
    peer.received(bgp::Side::incoming, message, {});
    act_on(peer, headend);
    rig.settle();
  }
  while (const auto output = headend.take_exports(0)) {
    // A family that was disabled for what the peer sent is still one that it takes.
    bgp::Session session = *peer.session();
    session.families = test::all_families;
    for (const bgp::Update& each : test::updates_in(output->messages, session))
      require(!each.fault, "it sends a malformed UPDATE");
  }
  peer.stop();
  act_on(peer, headend);
  rig.settle();
  headend.take_alerts();
  require(held() == before, "something has outlasted its session");
}

void explain_all(const std::vector<Bytes>& messages) {
  explain::Explainer explainer(&speaker_rig().config(), std::nullopt);
  for (const Bytes& message : messages) {
    const auto frame = bgp::next_frame(message, bgp::extended_message_size);
    if (frame && *frame) std::ignore = explainer.explain(**frame).dump();
  }
}

void speak(ByteView input) {
  const std::vector<Bytes> messages = messages_in(input);
  hold_a_session(messages);
  explain_all(messages);
}

std::vector<Bytes> bgp_seeds() {
  const IpAddress endpoint = test::ip("2001:db8::1");
  const auto announcing = [&](const bgp::Nlri& nlri, bgp::Attributes attributes) {
    attributes.origin = bgp::Origin::igp;
    attributes.as_path.emplace();
    Bytes out;
    must(encode_announcement({endpoint, {nlri}}, std::move(attributes), test::session_with(), out));
    return as_input(out);
  };
  const auto policy = [&](std::uint32_t color, const CandidatePath& path) {
    bgp::Attributes attributes{.communities = {bgp::no_advertise}};
    attributes.tunnel_encapsulation = bgp::encode_tunnel(path, {});
    return announcing(bgp::PolicyNlri{{endpoint, Color{color}}, 1}, attributes);
  };
  CandidatePath lists{.segment_lists = {test::list_of({"2001:db8:1::1", "2001:db8:2::1"}, 3)}};
  lists.segment_lists[0].metrics = {{Metric::igp, 30}};
  lists.binding_sids = {{test::sid("fc00::b1")}};
  lists.name = "a";
  std::vector<Bytes> seeds{
      as_input(their_open()),
      as_input(bgp::frame(bgp::MessageType::keepalive)),
      policy(9, lists),
      policy(5, lists),
      policy(6, {.constituents = {test::for_class(1, 5), test::for_class(2, 3, true)}}),
      announcing(test::prefix("192.0.2.0/24"),
                 {.extended_communities = {bgp::ExtendedCommunity::of(RouteColor{Color{6}})}})};
  Bytes all;
  for (const Bytes& each : seeds) Writer(all).bytes(each);
  seeds.push_back(all);
  return seeds;
}

Bytes link_state_update(ByteView nlri, ByteView attribute) {
  return test::update_body(test::origin_and_path + "900e" +
                           test::sized(2, "4004 47 04 c0000202 00" + to_hex(nlri)) + "901d" +
                           test::sized(2, to_hex(attribute)));
}

void collect_from(const Bytes& body) {
  const bgp::Update update = bgp::decode_update(body, test::session_with());
  for (const bgp::Announcement& each : update.announced) {
    explain::Json item =
        explain::path_identity(std::get<bgp::LinkStateNlri>(each.nlri.front()), {});
    if (item.is_null()) continue;
    item.update({{"event", "report"}, {"peer", "192.0.2.2"}});
    item.update(explain::path_state(update.attributes.link_state.value_or(Bytes{}), {}));
    explain::render_path_state(item);
  }
}

/// The input is a run of NLRI and attributes, each behind its length.
void read_link_state(ByteView input) {
  std::vector<Bytes> messages;
  for (Reader in(input.first(std::min<std::size_t>(input.size(), 4000))); !in.empty();) {
    const ByteView nlri = in.take(in.u16());
    const Bytes body = link_state_update(nlri, in.take(in.u16()));
    collect_from(body);
    messages.push_back(bgp::frame(bgp::MessageType::update, body));
  }
  hold_a_session(messages);
  explain_all(messages);
}

/// The headend and its endpoint, joined by a link and by a LAN.
Bytes a_network() {
  const auto tlv = [](const std::string& type, const std::string& value) {
    return type + test::sized(2, value);
  };
  const auto object = [&](const char* type, const std::string& node, const std::string& more,
                          const std::string& attribute) {
    return test::sized(2,
                       tlv(type, "02 0000000000000000" + tlv("0100", tlv("0203", node)) + more)) +
           test::sized(2, attribute);
  };
  const std::string head = "000000000001";
  const std::string tail = "000000000002";
  const std::string sid = "20010db8 00020000 00000000 00000000";
  std::string all =
      object("0001", head, "", tlv("0404", "c0000201") + tlv("010a", "2c04")) +
      object("0001", tail, "",
             tlv("0400", "00") + tlv("0402", "74") + tlv("0405", test::some_ipv6)) +
      object("0006", tail, tlv("0206", sid), tlv("04e2", "00010000") + tlv("04e4", "20101000")) +
      object("0004", tail, tlv("0109", "3020010db80002"), tlv("048a", "0000000000000001"));
  for (const auto& [from, to] : {std::pair(head, tail), {head, tail + "01"}, {tail, tail + "01"}}) {
    for (const auto& [near, far] : {std::pair(from, to), {to, from}}) {
      all += object(
          "0002", near, tlv("0101", tlv("0203", far)) + tlv("0102", "0000000100000002"),
          tlv("0447", "00000a") + tlv("0448", "00000007") + tlv("0452", "000500000000" + sid) +
              tlv("0462", "0100000040" + tlv("045a", "00000009") + tlv("0440", "00000001")));
    }
  }
  return test::hex(all);
}

/// With what the headend itself reports.
std::vector<Bytes> link_state_seeds() {
  control::Headend& headend = speaker_rig().headend();
  headend.exporter().session_up(0, test::session_with(), test::ip("192.0.2.1"));
  std::vector<Bytes> seeds{a_network()};
  while (const auto output = headend.take_exports(0)) {
    for (const bgp::Update& update : test::updates_in(output->messages, test::session_with())) {
      if (!update.attributes.link_state) continue;
      const auto& nlri = std::get<bgp::LinkStateNlri>(update.announced.at(0).nlri.at(0));
      Writer out(seeds.emplace_back());
      out.with_length(2, [&] { encode(nlri, out); }).with_length(2, [&] {
        out.bytes(*update.attributes.link_state);
      });
    }
  }
  headend.exporter().session_down(0);
  return seeds;
}

}  // namespace

const Target bgp_target{"bgp", speak, bgp_seeds};
const Target link_state_target{"link-state", read_link_state, link_state_seeds};

}  // namespace segue::fuzz
