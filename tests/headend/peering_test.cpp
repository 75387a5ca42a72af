// Tests of behavior that depends on the peer: its link, its AS, and whether it uses ADD-PATH.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::HasSubstr;

/// A headend whose first peer uses the given session parameters instead of the fixture's.
struct WithCustomPeer : Headend {
  WithCustomPeer(config::Config config, const bgp::Session& agreed,
                 const IpAddress& local = ip("192.0.2.1"))
      : Headend(std::move(config)), session(agreed) {
    headend().importer().session_down(0);
    headend().importer().session_up(0, session);
    headend().exporter().session_up(0, session, local);
  }

  /// Receives an UPDATE body. Returns the error that would be logged, or "" if there is none.
  std::string update(const Bytes& body) {
    const auto outcome = headend().importer().update(0, bgp::decode_update(body, session));
    settle();
    return outcome ? "" : outcome.error();
  }

  /// Returns the next hop of the VPN routes that are pending for the peer, or "none".
  std::string advertised_next_hop() {
    for (const bgp::Update& each : take_updates()) {
      for (const bgp::Announcement& announcement : each.announced) {
        if (bgp::family_of(announcement.nlri.at(0)) != Family::ipv4_vpn) continue;
        return to_string(announcement.next_hop) +
               (announcement.link_local ? " " + to_string(*announcement.link_local) : "");
      }
    }
    return "none";
  }

  bgp::Session session;
};

config::Config peering_at(config::Config config, std::string_view address,
                          std::optional<InterfaceId> link = {}) {
  config.bgp.peers[0].address = ip(address);
  config.bgp.peers[0].interface = link;
  return config;
}

constexpr InterfaceId access_port{0};
constexpr InterfaceId core_port{1};

TEST(OwnNextHop, IsTheAddressOnTheLinkForAnExternalPeerOneHopAway) {
  const auto next_hop = [](config::Config config, std::uint32_t asn, const char* local) {
    return WithCustomPeer(std::move(config), session_with(asn), ip(local)).advertised_next_hop();
  };
  const config::Config neighbor = peering_at(vpn_config(), "2001:db8:f::2");
  EXPECT_EQ(next_hop(neighbor, 65002, "2001:db8:f::1"), "2001:db8:f::1");
  EXPECT_EQ(next_hop(neighbor, 65000, "2001:db8:f::1"), "2001:db8:ffff::1");
  EXPECT_EQ(next_hop(peering_at(vpn_config(), "2001:db8::9"), 65002, "2001:db8:f::1"),
            "2001:db8:ffff::1");

  config::Config link_local = peering_at(vpn_config(), "fe80::2", core_port);
  EXPECT_EQ(next_hop(link_local, 65002, "fe80::1"), "2001:db8:f::1 fe80::1");
  link_local.interfaces[1].addresses.clear();
  EXPECT_EQ(next_hop(link_local, 65002, "fe80::1"), "fe80::1 fe80::1");

  config::Config over_ipv4 = peering_at(vpn_config(), "192.0.2.130");
  over_ipv4.interfaces[1].addresses.push_back({ip("192.0.2.129"), 30});
  EXPECT_EQ(next_hop(over_ipv4, 65002, "192.0.2.129"), "2001:db8:f::1");
}

TEST(OwnNextHop, CanBeConfiguredAndReloaded) {
  config::Config config = peering_at(vpn_config(), "2001:db8:f::2");
  WithCustomPeer headend(config, session_with(65002), ip("2001:db8:f::1"));
  headend.take_updates();
  config.bgp.peers[0].next_hop = ip("2001:db8:ffff::7");
  must(headend.reload(config));
  headend.settle();
  EXPECT_EQ(headend.advertised_next_hop(), "2001:db8:ffff::7");
}

/// Both links have a router at fe80::2.
config::Config with_link_local_neighbors(std::optional<InterfaceId> link) {
  config::Config config = peering_at(fixture_config(), "fe80::2", link);
  config.neighbors.push_back({ip("fe80::2"), {access_port, mac("02:00:00:00:00:0a")}});
  config.neighbors.push_back({ip("fe80::2"), {core_port, mac("02:00:00:00:00:0f")}});
  return config;
}

TEST(LinkLocal, ANextHopIsOnTheLinkOfTheSessionWhateverTheGlobalOneIs) {
  for (const auto& [link, last_octet] : {std::pair(access_port, 0x0a), {core_port, 0x0f}}) {
    WithCustomPeer headend(with_link_local_neighbors(link), session_with(65002));
    for (const char* global : {"fe80::2", "3fff::2"}) {
      headend.announce({ip(global), {prefix("203.0.113.0/24")}, ip("fe80::2")}, {});
      const Output output = headend.send();
      EXPECT_EQ(output.verdict, dataplane::Verdict(static_cast<PortId>(link)));
      EXPECT_EQ(output.frame[5], last_octet);
    }
  }
}

TEST(LinkLocal, ANextHopOnNoKnownLinkDoesNotResolveOverTheDefaultRoute) {
  Headend headend;
  headend.route("::/0", ip("2001:db8:f::2"));
  headend.route("203.0.113.0/24", ip("fe80::9"));
  EXPECT_EQ(headend.path(), "no_route");
}

TEST(LinkLocal, AStaticRouteLeavesByTheLinkThatItNames) {
  config::Config config = with_link_local_neighbors(core_port);
  config.routes.push_back({prefix("203.0.113.0/24"), ip("fe80::2"), access_port});
  config.routes.push_back({prefix("3fff::/32"), ip("fe80::2"), core_port});
  Headend headend(config);
  EXPECT_EQ(headend.send().frame[5], 0x0a);
  headend.policy(100, over("3fff::1"));
  headend.route("10.0.0.0/8", endpoint, {100});
  EXPECT_EQ(headend.send({ip("10.0.0.1")}).frame[5], 0x0f);
}

const bgp::Attributes naming_a_sid{.service_sids = {{sid("2001:db8:9:e006::")}}};

TEST(TrustSids, AUnicastRouteFromAnotherAsIsUsedWithoutItsSid) {
  config::Config config = fixture_config();
  WithCustomPeer headend(config, session_with(64999));
  headend.route("203.0.113.0/24", ip("2001:db8:f::3"), {}, naming_a_sid);
  EXPECT_EQ(headend.path(), "native");
  EXPECT_EQ(headend.headend().importer().rib_in(0)->ignored_sids, 1);

  config.bgp.peers[0].trusts_sids = true;
  EXPECT_THAT(must(headend.reload(config)), testing::ElementsAre(0));
  headend.route("203.0.113.0/24", ip("2001:db8:f::3"), {}, naming_a_sid);
  EXPECT_EQ(headend.path(), "2001:db8:9:e006::");
}

TEST(TrustSids, AnExternalNextHopCannotActAsASidWhenTheIgpPathIsEncapsulated) {
  config::Config config = peering_at(fixture_config(), "2001:db8::9");
  config.node.igp_path = config::IgpPath::encapsulate;
  WithCustomPeer headend(config, session_with(64999));
  for (const auto& [next_hop, path] : {std::pair("2001:db8:9:e006::", "no_route"),
                                       {"2001:db8::9", "2001:db8::9"},
                                       {"2001:db8:f::3", "native"}}) {
    headend.route("203.0.113.0/24", ip(next_hop));
    EXPECT_EQ(headend.path(), path);
  }
}

TEST(TrustSids, AVpnRouteFromAnotherAsKeepsItsSid) {
  WithCustomPeer headend(vpn_config(), session_with(64999));
  bgp::Attributes attributes = naming_a_sid;
  attributes.extended_communities = {
      bgp::ExtendedCommunity::of(must(parse_route_target("65000:1")))};
  headend.announce({endpoint, {bgp::VpnNlri{{}, prefix("203.0.113.0/24")}}}, attributes);
  EXPECT_EQ(headend.path(), "2001:db8:9:e006::");
}

/// A headend whose peer is a route reflector with ADD-PATH. The reflector can send a path for each
/// PE 2001:db8::N, and the policy to that PE has metric 10 * N.
struct WithRouteReflector : WithCustomPeer {
  WithRouteReflector(config::Config config, Family family)
      : WithCustomPeer(std::move(config),
                       [&] {
                         bgp::Session agreed = session_with();
                         agreed.add_path = {family};
                         return agreed;
                       }()),
        is_vpn(family == Family::ipv4_vpn) {
    for (const std::uint32_t edge : {1, 2, 3}) {
      policy({{ip(fmt::format("2001:db8::{}", edge)), Color{5}}, 1},
             with_metric(fmt::format("2001:db8:{}00::1", edge), 10 * edge));
    }
  }

  std::string nlri(unsigned id) const {
    return fmt::format("{:08x} {} cb0071", id, is_vpn ? "70 000031 0000fde800000007" : "18");
  }
  std::string family() const { return is_vpn ? "000180" : "000101"; }

  std::string reflect(unsigned id, unsigned edge) {
    const std::string next_hop =
        fmt::format("{}20010db8{:024x}", is_vpn ? "0000000000000000" : "", edge);
    const std::string sid =
        "c028" + sized(1, "05" + sized(2, "00 01" + sized(2, "00" + some_ipv6 + "00 0013 00")));
    return update(update_body(origin_and_path + "c01010 030b000000000005 0002fde800000001" + sid +
                              mp_reach(family() + sized(1, next_hop) + "00" + nlri(id))));
  }

  void withdraw_path(unsigned id) { update(update_body(mp_unreach(family() + nlri(id)))); }
  std::size_t routes_in_rib() {
    return headend().importer().rib_in(0)->routes[raw(*session.add_path.begin())];
  }

  bool is_vpn;
};

TEST(AddPath, TheMetricChoosesAmongOneReflectorsPaths) {
  for (const Family family : {Family::ipv4_unicast, Family::ipv4_vpn}) {
    WithRouteReflector headend(family == Family::ipv4_vpn ? vpn_config() : fixture_config(),
                               family);
    headend.reflect(7, 1);
    headend.reflect(8, 2);
    EXPECT_EQ(headend.path(), gold);
    headend.reflect(7, 3);
    headend.withdraw_path(99);
    EXPECT_EQ(headend.path(), silver);
    EXPECT_EQ(headend.routes_in_rib(), 2);
    headend.withdraw_path(8);
    EXPECT_EQ(headend.path(), bronze);
    headend.withdraw_path(7);
    EXPECT_EQ(headend.path(), "no_route");
    EXPECT_EQ(headend.routes_in_rib(), 0);
  }
}

TEST(AddPath, ThePathsOfOnePrefixAreLimited) {
  for (const Family family : {Family::ipv4_unicast, Family::ipv4_vpn}) {
    config::Config config = family == Family::ipv4_vpn ? vpn_config() : fixture_config();
    config.bgp.peers[0].limits.paths_per_prefix = 2;
    WithRouteReflector headend(config, family);
    headend.reflect(7, 3);
    headend.reflect(8, 3);
    EXPECT_THAT(headend.reflect(9, 1), HasSubstr("limit of 2 (limits.paths-per-prefix)"));
    EXPECT_EQ(headend.reflect(8, 2), "");
    EXPECT_EQ(headend.path(), silver);
  }
}

}  // namespace
}  // namespace segue::test
