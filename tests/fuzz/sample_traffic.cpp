// Valid frames and ring commands, used as seeds and as test traffic.

#include "dataplane/liveness/bfd.hpp"
#include "dataplane/test/packets.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

using test::hex;
using test::ip;
using test::Packet;

/// Returns the packet's IP header in hex.
std::string header_of(const Packet& packet) {
  const bool is_ipv4 = packet.destination.family == IpFamily::ipv4;
  return to_hex(ByteView(packet.frame()).subspan(14, is_ipv4 ? 20 : 40));
}

void add_frames_for_sids(std::vector<Bytes>& frames) {
  const Packet inner4{ip("10.0.0.2")};
  const Packet inner6{ip("2001:db8:ce::1")};
  const auto add = [&](const std::string& sid, std::uint8_t next, const std::string& headers) {
    frames.push_back(
        Packet{.destination = ip(sid), .protocol = next, .options = hex(headers)}.frame());
  };
  for (unsigned number = 1; number <= 6; ++number) {
    for (const char* left : {"00", "01"}) {
      add(fmt::format("fc00::{}", number), IPPROTO_ROUTING,
          fmt::format("0404 04{} 01000000 {} {} {}", left, to_hex(ip("2001:db8::1").octets),
                      to_hex(ip("fc00::1").octets), header_of(inner4)));
    }
  }
  for (int twice = 0; twice < 2; ++twice) {
    add("fc00::8", IPPROTO_ROUTING,
        fmt::format("3b04 0401 01000000 {0} {0}", to_hex(ip("2001:db8::1").octets)));
  }
  add("fc00:0:7:1::", IPPROTO_IPV6, header_of(inner6));
  add("fc00::1", IPPROTO_HOPOPTS, "3c00 010400000000 2900 010400000000" + header_of(inner6));
  // The two fragments of one packet. The first has 48 octets.
  frames.push_back(Packet{.destination = ip("fc00::3"),
                          .payload = 20,
                          .protocol = IPPROTO_FRAGMENT,
                          .options = hex("0400 0001 00000007" + header_of(inner4))}
                       .frame());
  add("fc00::3", IPPROTO_FRAGMENT, "0400 0030 00000007");
}

void add_frames_for_rules(std::vector<Bytes>& frames) {
  for (const Bytes& opening : {octets_of("GET / HTTP/1.1\r\nHost: a.example:80\r\n"),
                               hex("160301003b 01000037 0303" + std::string(64, '0') +
                                   "00 0000 00 000d 0000 0009 0007 00 0004 612e6578")}) {
    Bytes segment = hex("0400 01bb 00000001 00000000 5018 0000 00000000");
    Writer(segment).bytes(opening);
    frames.push_back(
        Packet{.destination = ip("2001:db8:ce::1"), .protocol = IPPROTO_TCP, .options = segment}
            .frame());
  }
  frames.push_back(Packet{.source_port = 5}.frame());
}

void add_frames_for_the_node(std::vector<Bytes>& frames) {
  frames.push_back(Packet{ip("198.51.100.1")}.frame());
  Bytes& probe =
      frames.emplace_back(Packet{.destination = ip("198.51.100.1"), .payload = 24}.frame());
  dataplane::BfdDatagram{49152, 7784, {}, dataplane::BfdDatagram::demand, 3, 5, 1}.write(
      &probe[34], {&probe[26], 4}, {&probe[30], 4});
  probe[40] = probe[41] = 0;
  // The same S-BFD probe over IPv6, and a reply to one of the engine's own probes.
  using dataplane::BfdDatagram;
  for (const BfdDatagram& each :
       {BfdDatagram{49152, 7784, {}, BfdDatagram::demand, 3, 5, 1},
        BfdDatagram{7784, BfdDatagram::port_of(1), BfdDatagram::State::up, 0, 3, 1}}) {
    Bytes& frame =
        frames.emplace_back(Packet{.destination = ip("2001:db8:ffff::1"), .payload = 24}.frame());
    each.write(&frame[54], {&frame[22], 16}, {&frame[38], 16});
  }
  // An ICMPv6 Packet Too Big that quotes a packet sent on one of the segment lists.
  frames.push_back(Packet{
      .destination = ip("2001:db8:ffff::1"),
      .protocol = IPPROTO_ICMPV6,
      .options = hex("0200 0000 00000500 60000000 0100 04 40" +
                     to_hex(ip("2001:db8:ffff::1").octets) + to_hex(ip("2001:db8:300::1").octets))}
                       .frame());
}

}  // namespace

std::vector<Bytes> sample_frames() {
  const IpAddress customer6 = ip("2001:db8:ce::1");
  std::vector<Bytes> frames{
      Packet{.dscp = 8}.frame(),
      Packet{.dscp = 8, .payload = 1400, .options = hex("87070400 00000001")}.frame(),
      Packet{.dscp = 8, .payload = 1400, .fragment = 0x4000}.frame(),
      Packet{.hop_limit = 1}.frame(),
      Packet{customer6}.frame(),
      Packet{.destination = customer6, .payload = 1200}.frame()};
  for (const auto& [packet, vlan] : {std::pair(Packet{}, std::uint8_t{7}), {{ip("fc00::1")}, 8}}) {
    Bytes& tagged = frames.emplace_back(packet.frame());
    tagged.insert(tagged.begin() + 12, {0x81, 0, 0xa0, vlan});
  }
  add_frames_for_sids(frames);
  add_frames_for_rules(frames);
  add_frames_for_the_node(frames);
  return frames;
}

std::vector<ring::Command> sample_commands() {
  using namespace ring;
  const Adjacency core{InterfaceId{1}, test::port_mac};
  return {PutNextHop{{0}, core},
          PutMultipath{{1}, {{core, Weight{1}}, {{}, Weight{2}}}},
          PutOnLink{{2}, InterfaceId{0}},
          AddList{{0}, {1}, {test::sid("2001:db8::1"), test::sid("2001:db8::2")}},
          AddProbe{{0}, {}},
          AddGroup{{0}, {{ListId{0}, Weight{1}, 0}, {NextHopId{2}, Weight{1}, 1}}},
          AddFailover{{1}, {GroupId{0}, NextHopId{0}}},
          PutFcArray{{0},
                     {GroupId{0}, ListId{0}},
                     std::vector(forwarding_classes, Backup{GroupId{1}, NextHopId{0}})},
          PutBypass{InterfaceId{1}, FcArrayId{0}},
          PutTarget{{0}, {0}, Service{test::sid("2001:db8:9:d4::"), {4, 8}}},
          PutTarget{{1}, {0}, LocalSid{Behavior::end}},
          PutRoute{{test::prefix("0.0.0.0/0")}, {0}},
          PutRoute{{test::prefix("fc00::/32")}, {1}},
          PutSettings{},
          StageRule{0, 0, {{.protocol = 17}}, TargetId{0}},
          PutClassifier{ClassifierSettings{.flows = 64}, 0}};
}

}  // namespace segue::fuzz
