// Checks that no packet of one VRF, and no ICMP error that quotes one, appears in another VRF or
// unencapsulated in the core. Every payload octet identifies the packet's VRF, so fragments and
// quoted packets can be attributed too.

#include <random>

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

/// The two customers use the same addresses, and the default VRF has default routes.
config::Config two_customers(std::string_view igp_path) {
  std::string text = fmt::format(R"(
    node = {{router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1", igp-path = "{}"}}
    dataplane.icmp-rate = 1000000
    host.taps = false
    bgp.peer = [{{address = "192.0.2.2", asn = 65000}}, {{address = "192.0.2.3", asn = 65000}}]
    vrf = [{{name = "v1"}}, {{name = "v2"}}]
    classifier.rule = [{{port = "v1", protocol = "udp", source-port = 1, color = 3, endpoint = "2001:db8::1"}}]
    [[port]]
    name = "access"
    device = "a"
    mac = "02:00:00:00:0a:01"
    vlan = [{{id = 1, name = "v1", vrf = "v1", mtu = 1300, addresses = ["10.0.0.1/24", "2001:db8:a::1/64"]}},
            {{id = 2, name = "v2", vrf = "v2", mtu = 1300, addresses = ["10.0.0.1/24", "2001:db8:a::1/64"]}}]
    [[port]]
    name = "core"
    device = "c"
    mac = "02:00:00:00:0a:01"
    mtu = 1400
    addresses = ["2001:db8:f::1/64"]
    [[policy]]
    color = 1
    endpoint = "2001:db8::1"
    candidate-path = [{{segment-lists = [{{segments = ["2001:db8:1:1::"]}}]}}]
    [[policy]]
    color = 3
    endpoint = "2001:db8::1"
    candidate-path = [{{constituents = [{{color = 1, forwarding-class = 1}}]}}]
    [[neighbor]]
    port = "core"
    address = "2001:db8:f::2"
    mac = "02:00:00:00:0f:02"
    )",
                                 igp_path);
  const auto add = [&](std::string_view table, const std::string& keys) {
    std::string lines = keys;
    std::ranges::replace(lines, ';', '\n');
    text += fmt::format("[[{}]]\n{}\n", table, lines);
  };
  for (const char* all : {"0.0.0.0/0", "::/0"})
    add("route", fmt::format("prefix = '{}'; via = '2001:db8:f::2'", all));
  for (const int vrf : {1, 2}) {
    for (const char* host : {"10.0.0.2", "2001:db8:a::2"})
      add("neighbor",
          fmt::format("port = 'v{}'; address = '{}'; mac = '02:00:00:00:0a:02'", vrf, host));
    for (const char* remote : {"10.9.0.0/16", "2001:db8:ce::/48"}) {
      add("route", fmt::format("vrf = 'v{0}'; prefix = '{1}'; via = '2001:db8::1'; color = 3; sid "
                               "= '2001:db8:1:{0}::'",
                               vrf, remote));
    }
    const std::array<std::string, 6> behaviors{
        "'End.DT46'; vrf = 'v{0}'",
        "'End.T'; flavors = ['usd']; vrf = 'v{0}'",
        "'End.DX4'; via = '10.0.0.2'; port = 'v{0}'",
        "'End.DX4'; via = '10.0.0.3'; port = 'v{0}'",
        "'End.DX6'; via = '2001:db8:a::2'; port = 'v{0}'",
        "'End.X'; flavors = ['usd']; via = '2001:db8:a::2'; port = 'v{0}'"};
    for (std::size_t i = 0; i < behaviors.size(); ++i) {
      add("local-sid", fmt::format("sid = 'fc00:{}::{}'; behavior = ", vrf, i) +
                           fmt::format(fmt::runtime(behaviors[i]), vrf));
    }
  }
  return headend_config(text);
}

class Isolation : public testing::TestWithParam<const char*> {
 protected:
  static Bytes marker(unsigned vrf) { return Bytes(16, static_cast<std::uint8_t>(0xa0 + vrf)); }

  template <typename T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[random() % choices.size()];
  }

  /// Returns a random packet. Its source and destination may each be at the local site, at a remote
  /// site or unknown, and the destination may also be this node.
  Bytes some_packet(unsigned vrf, bool is_ipv4) {
    const auto host = [&](bool may_be_own) {
      const char* own = is_ipv4 ? "10.0.0.1" : "2001:db8:a::1";
      if (may_be_own && random() % 8 == 0) return ip(own);
      return ip(is_ipv4 ? one_of({"10.0.0.2", "10.0.0.9", "10.9.0.5", "192.0.2.77"})
                        : one_of({"2001:db8:a::2", "2001:db8:a::9", "2001:db8:ce::5", "3fff::7",
                                  "fc00:1::", "fc00:2::"}));
    };
    const Packet packet{.destination = host(true),
                        .dscp = one_of<std::uint8_t>({0, 8}),
                        .source_port = one_of<std::uint16_t>({1, 2, 3}),
                        .payload = one_of<std::uint16_t>({100, 1230, 1320, 1400}),
                        .hop_limit = one_of<std::uint8_t>({1, 64, 64}),
                        .fragment = one_of<std::uint16_t>({0, 0x4000})};
    Bytes frame = packet.frame();
    std::ranges::copy(host(false).bytes(), frame.begin() + (is_ipv4 ? 26 : 22));
    std::fill(frame.end() - packet.payload, frame.end(), marker(vrf)[0]);
    if (is_ipv4) seal_ipv4(frame);
    return frame;
  }

  std::vector<Output> from_the_site(unsigned vrf) {
    Bytes frame = some_packet(vrf, random() % 2 == 0);
    frame.insert(frame.begin() + 12, {0x81, 0, 0, static_cast<std::uint8_t>(vrf)});
    return forward(headend.forwarder(), {pool.load(frame)}, PortId{0});
  }

  std::vector<Output> from_the_core(unsigned vrf) {
    const auto behavior = random() % 6;
    const bool is_ipv4 = behavior == 2 || behavior == 3 || (behavior != 4 && random() % 2 == 0);
    const Bytes inner = some_packet(vrf, is_ipv4);
    Bytes frame(inner.begin(), inner.begin() + 12);
    Writer out(frame);
    out.u16(0x86dd).u32(0x60000000).u16(static_cast<std::uint16_t>(inner.size() - 14));
    out.u8(is_ipv4 ? IPPROTO_IPIP : IPPROTO_IPV6).u8(64).bytes(endpoint.bytes());
    out.bytes(sid(fmt::format("fc00:{}::{}", vrf, behavior)).octets)
        .bytes(ByteView(inner).subspan(14));
    return forward(headend.forwarder(), {pool.load(frame)}, PortId{1});
  }

  /// Returns the VRF into which a frame is delivered, either locally or by its last SID at the
  /// remote PE. Returns 0 if there is none.
  static unsigned vrf_of(const Output& output) {
    const Bytes& frame = output.frame;
    if (output.verdict == dataplane::Verdict(PortId{0})) return frame[12] == 0x81 ? frame[15] : 0;
    if (frame[12] != 0x86 || frame[20] != IPPROTO_ROUTING) return 0;
    const IpAddress last{IpFamily::ipv6, Reader(ByteView(frame).subspan(62)).array<16>()};
    return prefix("2001:db8:1::/48").contains(last) ? last.octets[7] : 0;
  }

  std::mt19937 random{1};
  Pool pool;
  Headend headend{two_customers(GetParam())};
};

TEST_P(Isolation, APacketAndTheErrorsAboutItStayInItsVrf) {
  std::map<std::string, unsigned> seen;
  for (int round = 0; round < 6000; ++round) {
    const unsigned vrf = 1 + random() % 2;
    const bool is_from_the_core = random() % 2 == 0;
    for (const Output& output : is_from_the_core ? from_the_core(vrf) : from_the_site(vrf)) {
      if (output.verdict.is_drop()) {
        ++seen[output.path()];
      } else if (!std::ranges::search(output.frame, marker(vrf)).empty()) {
        ASSERT_EQ(output.verdict.kind(), dataplane::Verdict::Kind::send);
        ASSERT_EQ(vrf_of(output), vrf) << round << ": " << to_hex(ByteView(output.frame).first(96));
        ++seen[output.verdict.port() == PortId{0} ? "to the site" : "to the core"];
      }
    }
  }
  for (const char* each : {"to the site", "to the core", "hop_limit", "too_big", "no_route",
                           "no_neighbor", "unreachable", "for_host", "no_service_sid"})
    EXPECT_GT(seen[each], 10) << each;
  const stats::WorkerTotals totals = headend.engine().stats().totals();
  EXPECT_GT(totals.events[raw(stats::WorkerEvent::icmp_sent)], 500);
  EXPECT_GT(totals.events[raw(stats::WorkerEvent::fragmented)], 10);
}

INSTANTIATE_TEST_SUITE_P(ByIgpPath, Isolation, testing::Values("native", "encapsulate"),
                         [](const auto& run) { return std::string(run.param); });

}  // namespace
}  // namespace segue::test
