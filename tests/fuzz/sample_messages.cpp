// Valid BGP and BGP-LS messages, used as seeds.

#include "control/cli/announce/catalog.hpp"
#include "lib/config/reader/load.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {
namespace {

using test::must;
using test::sized;

constexpr std::string_view controller = R"(
node = {router-id = "192.0.2.2", asn = 65000}
bgp.peer = [{address = "192.0.2.1", asn = 65000}]
route = [
  {prefix = "192.0.2.0/24", via = "2001:db8::2", color = 6},
  {prefix = "2001:db8:100::/48", via = "2001:db8:5::1", med = 5, local-pref = 200},
  {prefix = "2001:db8:5::/48", via = "2001:db8:f::2"},
  {prefix = "198.18.0.0/15", via = "2001:db8::1", colors = [5, 7], color-only = 1, sid = "2001:db8::d4"},
  {prefix = "10.1.0.0/16", via = "2001:db8::1", rd = "65000:2", route-targets = ["65000:1"], color = 7, sid = "2001:db8:2:e004::", structure = "32/16/16/0", transpose = true},
  {prefix = "2001:db8:cc::/48", via = "2001:db8::1", rd = "192.0.2.2:2", route-targets = ["65000:1"], sid = "2001:db8::d6"}]
[[policy]]
color = 5
endpoint = "2001:db8::1"
name = "a"
priority = 3
route-targets = ["192.0.2.1"]
candidate-path = [{name = "b", binding-sids = [{sid = "fc00::b1", behavior = "End.B6.Encaps"}], drop-upon-invalid = true, segment-lists = [
  {weight = 3, segments = ["2001:db8:1::1", {sid = "2001:db8:2::", behavior = 43, structure = "32/16/0/80"}], metrics = {igp = 30}},
  {segments = [{node = "2001:db8::2", algorithm = 128}, {node = "2001:db8::2", interface-id = 1, remote-node = "2001:db8::1", remote-interface-id = 2},
               {local-address = "2001:db8:f::1", remote-address = "2001:db8:f::2", sid = "2001:db8::a", verify = true}]}]}]
[[policy]]
color = 9
endpoint = "192.0.2.9"
candidate-path = [{segment-lists = [{segments = ["fc00::b1", "2001:db8::9"]}]}]
[[policy]]
color = 7
endpoint = "2001:db8::1"
candidate-path = [{constituents = [{color = 5, forwarding-class = 1}, {color = 3, forwarding-class = 2, drop-if-invalid = true}]},
                  {preference = 50, constituents = [{color = 5, weight = 2}, {color = 1}]}]
)";

announce::Catalog sample_catalog() {
  return announce::Catalog::of(
      must(config::from_text(controller, "test.toml", config::Role::announcer)));
}

std::vector<Bytes> messages_between(const announce::Catalog& before,
                                    const announce::Catalog& after) {
  const Bytes all =
      encode_changes(before, after, test::session_with(), test::ip("2001:db8:f::2")).bytes;
  std::vector<Bytes> messages;
  for (Reader in(all); !in.empty();) {
    const bgp::Frame frame =
        must(bgp::next_frame(Reader(in).rest(), bgp::extended_message_size).value());
    Writer(messages.emplace_back()).bytes(in.take(frame.size()));
  }
  return messages;
}

Bytes update_of(const std::string& attributes, const std::string& nlri = "",
                const std::string& withdrawn = "") {
  return bgp::frame(bgp::MessageType::update, test::update_body(attributes, nlri, withdrawn));
}

std::string tlv(const std::string& type, const std::string& value) {
  return type + sized(2, value);
}

}  // namespace

bgp::Open sample_open() {
  bgp::Restart restart{.survives_notifications = true, .seconds = 60};
  for (const Family family : {Family::ipv4_vpn, Family::ipv6_unicast, Family::ipv6_sr_policy})
    restart.forwards[family] = true;
  restart.long_lived[Family::ipv4_vpn] = {true, 300};
  return {.asn = 65000,
          .hold_time = 90,
          .router_id = RouterId{0xc0000202},
          .families = test::all_families,
          .extended_next_hops = {Family::ipv4_unicast, Family::ipv4_vpn},
          .restart = restart};
}

std::vector<Bytes> sample_routes() { return messages_between({}, sample_catalog()); }

std::vector<Bytes> sample_messages() {
  std::vector<Bytes> messages = sample_routes();
  // A route with the attributes that route reflectors and other ASes add, and then a route with
  // both a global and a link-local next hop.
  messages.push_back(update_of(
      "40010101 4002" + sized(1, "0201 0000fde9 0102 00000001 00000002") +
          "400304 c6336402 400600 c00708 00005ba0 01010101 c00804 ffff0006 800904 01010101"
          "800a04 02020202 c01106 0201 00010000 c01208 00010000 01010101 c06301 00",
      "18 c61200", "08 0a"));
  messages.push_back(update_of(test::origin_and_path +
                               test::mp_reach("0002 01 20" + test::some_ipv6 +
                                              "fe800000000000000000000000000002 00 20 20010db9")));
  // A VPN route with two labels, and with its SID in the TLV that RFC 9252 deprecates.
  messages.push_back(update_of(test::origin_and_path +
                               "c01008 0002fde800000001 c02816 04 0013 00 01 00" + test::some_ipv6 +
                               test::mp_reach("0001 80 18 0000000000000000" + test::some_ipv6 +
                                              "00 80 000030 000041 0000fde800000003 0a02")));
  for (const Family family : test::all_families) messages.push_back(bgp::encode_end_of_rib(family));
  std::ranges::move(messages_between(sample_catalog(), {}), std::back_inserter(messages));
  bgp::Open open = sample_open();
  open.sends_paths = open.receives_paths = {Family::ipv4_vpn};
  const bgp::Notification goodbye{bgp::Error::administrative_shutdown, test::hex("03 627965")};
  messages.insert(messages.end(), {bgp::frame(bgp::MessageType::keepalive),
                                   bgp::encode_route_refresh(Family::ipv4_vpn), encode(goodbye),
                                   encode(bgp::as_hard_reset(goodbye)), encode(open)});
  return messages;
}

Bytes LinkStateObject::message() const {
  return update_of(test::origin_and_path + "900e" +
                   sized(2, "4004 47 04 c0000202 00" + to_hex(nlri)) + "901d" +
                   sized(2, to_hex(attribute)));
}

std::vector<LinkStateObject> sample_network() {
  std::vector<LinkStateObject> all;
  const auto add = [&](const char* type, const std::string& node, const std::string& more,
                       const std::string& attribute) {
    all.push_back(
        {test::hex(tlv(type, "02 0000000000000000" +
                                 tlv("0100", tlv("0200", "0000fde8") + tlv("0203", node)) + more)),
         test::hex(attribute)});
  };
  const std::string head = "000000000001";
  const std::string tail = "000000000002";
  const std::string sid = "20010db8 00020000 00000000 00000000";
  add("0001", head, "", tlv("0404", "c0000201") + tlv("010a", "2c04") + tlv("040b", "0080"));
  add("0001", tail, "", tlv("0400", "00") + tlv("0402", "74") + tlv("0405", test::some_ipv6));
  add("0006", tail, tlv("0206", sid) + tlv("0107", "0002"),
      tlv("04e2", "00010000") + tlv("04e4", "20101000"));
  add("0004", tail, tlv("0109", "3020010db80002"),
      tlv("048a", "0000000000000001") + tlv("0492", "20"));
  add("0003", tail, tlv("0108", "01") + tlv("0109", "20c0000209"), tlv("0480", "00"));
  const std::string link_attribute =
      tlv("0447", "00000a") + tlv("0448", "00000007") + tlv("0452", "000500000000" + sid) +
      tlv("0453", "000500000000" + tail + sid + tlv("04e4", "20101000")) +
      tlv("0462", "0100000040" + tlv("045a", "00000009") + tlv("0440", "00000001"));
  for (const auto& [from, to] : {std::pair(head, tail), {head, tail + "01"}, {tail, tail + "01"}}) {
    for (const auto& [near, far] : {std::pair(from, to), {to, from}}) {
      add("0002", near,
          tlv("0101", tlv("0200", "0000fde8") + tlv("0203", far)) +
              tlv("0102", "0000000100000002") + tlv("0105", test::some_ipv6),
          link_attribute);
    }
  }
  return all;
}

std::vector<LinkStateObject> sample_reports() {
  test::Rig rig(sample_config());
  const bgp::Session session = test::session_with();
  rig.headend().exporter().session_up(0, session, test::ip("192.0.2.1"));
  std::vector<LinkStateObject> all;
  while (const auto output = rig.headend().take_exports(0)) {
    for (const bgp::Update& update : test::updates_in(output->messages, session)) {
      if (!update.attributes.link_state) continue;
      Writer out(all.emplace_back(LinkStateObject{{}, *update.attributes.link_state}).nlri);
      encode(update.announced.at(0).nlri.at(0), out);
    }
  }
  return all;
}

}  // namespace segue::fuzz
