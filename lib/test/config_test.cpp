#include <gmock/gmock.h>

#include "lib/config/reader/load.hpp"
#include "lib/test/support.hpp"

namespace segue::test {
namespace {

using config::Role;
using testing::HasSubstr;
using testing::StartsWith;

// This text is seven lines long, so whatever a test appends starts at line 8.
constexpr std::string_view base = R"([node]
router-id = "192.0.2.1"
asn = 65000
source-address = "2001:db8::1"
[[port]]
name = "core"
device = "net_null0"
)";

// This text takes lines 8 to 11, so a path's keys start at line 12.
constexpr std::string_view policy = R"([[policy]]
color = 30
endpoint = "2001:db8::9"
[[policy.candidate-path]]
)";

std::string problems(const std::string& text, Role role = Role::headend) {
  const auto config = config::from_text(text, "f", role);
  return config ? "" : config.error();
}

std::string with(std::string_view more) { return std::string(base).append(more); }
std::string with_path(std::string_view keys) { return with(policy).append(keys); }

TEST(Config, HasDefaults) {
  const config::Config config =
      headend_config(with("[[bgp.peer]]\naddress = '192.0.2.2'\nasn = 4200000000"));
  EXPECT_EQ(config.node.run_dir.path, "/run/segue");
  EXPECT_EQ(config.ports[0].mtu, 1500);
  EXPECT_EQ(config.classifier[46], ForwardingClass{5});
  EXPECT_EQ(config.bgp.peers[0].asn, 4200000000);
  EXPECT_EQ(config.bgp.peers[0].port, 179);
  EXPECT_EQ(config.bgp.peers[0].families.size(), 4);
}

TEST(Config, UnlistedDscpsGetClassZero) {
  const auto table = headend_config(with("[classifier.dscp]\nef = 1\nAF42 = 2\n7 = 3")).classifier;
  DscpTable expected{};
  expected[46] = ForwardingClass{1};
  expected[36] = ForwardingClass{2};
  expected[7] = ForwardingClass{3};
  EXPECT_EQ(table, expected);
}

TEST(Config, NamesATapForEachLiveInterface) {
  const auto taps = [](std::string_view more) {
    std::vector<std::string> names;
    for (const auto& each : headend_config(with(more)).interfaces) names.push_back(each.tap);
    return names;
  };
  const std::string ports = R"(
    [[port]]
    name = "lan"
    device = "0000:01:00.0"
    vlan = [{id = 7}, {id = 8, name = "Acme Inc."}, {id = 9, tap = false}, {id = 10, tap = "t"}]
    [[port]]
    name = "rather-too-long"
    device = "0000:01:00.1"
  )";
  EXPECT_THAT(taps(ports), testing::ElementsAre("", "sg-lan", "sg2", "sg-lan.7", "sg1.8", "", "t"));
  EXPECT_THAT(taps(ports + "[host]\ntaps = false"), testing::Each(""));
}

TEST(Config, ReadsAPerFlowPath) {
  const config::Config config =
      headend_config(with_path("constituents = [{color = 10, forwarding-class = 7, drop-if-invalid "
                               "= true}]\npreference = 7"));
  const CandidatePath expected{.preference = 7,
                               .constituents = {{Color{10}, Weight{1}, ForwardingClass{7}, true}}};
  EXPECT_EQ(config.policies[0].paths[0].content, expected);
}

TEST(Config, TakesAByteOrderMarkAndWindowsLineEnds) {
  std::string text = "\xef\xbb\xbf";
  for (const char each : base) text += each == '\n' ? std::string("\r\n") : std::string(1, each);
  EXPECT_EQ(problems(text), "");
}

TEST(Config, ListsEveryProblemInLineOrder) {
  EXPECT_EQ(problems(with("mtu = 5\n[dataplane]\nworker = [1]")),
            "f:8: port.mtu: found 5; expected a number from 1280 to 9600\n"
            "f:10: dataplane.worker: unknown key; did you mean `workers`?");
}

TEST(Config, AnAnnouncementHasNoPorts) {
  EXPECT_THAT(problems(with("[[bgp.peer]]\naddress = '::1'\nasn = 1"), Role::announcer),
              HasSubstr("f:5: port: unknown key"));
}

struct Mistake {
  std::string name;
  std::string text;
  std::string start;
  std::string cause;
};

std::string repeat(std::string_view part, int times) {
  std::string text;
  while (times-- > 0) text += part;
  return text;
}

class ConfigMistake : public testing::TestWithParam<Mistake> {};

TEST_P(ConfigMistake, NamesLineKeyAndCause) {
  const std::string report = problems(GetParam().text);
  EXPECT_THAT(report, StartsWith(GetParam().start));
  EXPECT_THAT(report, HasSubstr(GetParam().cause));
  EXPECT_THAT(report, testing::Not(HasSubstr("\n")));
}

const std::vector<Mistake> mistakes{
    {"Syntax", with("mtu = = 1"), "f:8: not valid TOML", "`mtu = = 1`"},
    {"Utf16", "\xff\xfe[", "f:1:", "save the file as UTF-8"},
    {"DeepKey", with(repeat("a.", 100000) + "a = 1"), "f:8:", "more than 64 parts"},
    {"DeepValue", with("a = " + repeat("[", 100000)), "f:8:", "nested"},
    {"WrongType", with("mtu = '1500'"), "f:8: port.mtu", "found \"1500\"; expected a number"},
    {"ControlCharacters", with(R"("\u001b[2J" = 1)"), R"(f:8: port.\x1b[2J)", "unknown key"},
    {"MulticastMac", with("mac = '01:00:5e:00:00:01'"), "f:8: port.mac", "unicast"},
    {"SameDevice", with("[[port]]\nname = 'b'\ndevice = 'net_null0,x'"), "f:10: port.device",
     "give each its own"},
    {"SingleBrackets", with("[route]"), "f:8: route", "[[route]]"},
    {"MissingKey", with("[[route]]\nprefix = '10.0.0.0/8'"), "f:8: route.via", "missing"},
    {"HostBits", with("[[route]]\nprefix = '10.0.0.1/8'\nvia = '10.0.0.2'"), "f:9: route.prefix",
     "\"10.0.0.0/8\""},
    {"UnknownPort", with("[[neighbor]]\nport = 'x'\naddress = '::2'\nmac = '02:00:00:00:00:01'"),
     "f:9: neighbor.port", "the name of a port: core"},
    {"SameCpu", with("[dataplane]\nworkers = [1, 1]"), "f:9: dataplane.workers", "twice"},
    {"UnknownDscp", with("[classifier.dscp]\nAF51 = 1"), "f:9: classifier.dscp.AF51", "no such"},
    {"ClassTooHigh", with("[classifier.dscp]\nEF = 8"), "f:9: classifier.dscp.EF", "0 to 7"},
    {"DscpTwice", with("[classifier.dscp]\n46 = 1\nEF = 2"), "f:10: classifier.dscp.EF", "`46`"},
    {"PassiveUnheard", with("[[bgp.peer]]\naddress = '::1'\nasn = 1\npassive = true"),
     "f:11: bgp.peer.passive", "bgp.listen"},
    {"UnknownFamily", with("[[bgp.peer]]\naddress = '::1'\nasn = 1\nfamilies = ['ipv6']"),
     "f:11: bgp.peer.families", "\"ipv6-unicast\""},
    {"AssignedCodePoint", with("[bgp.code-points]\nconstituent = 20"),
     "f:9: bgp.code-points.constituent", "unassigned"},
    {"EmptyPath", with_path(""), "f:11: policy.candidate-path.segment-lists", "condition 11"},
    {"Ipv4Sid", with_path("segment-lists = [{segments = [\n'10.0.0.1']}]"),
     "f:13: policy.candidate-path.segment-lists.segments", "IPv6"},
    {"TooManySids", with_path("segment-lists = [{segments = [" + repeat("'2::1',", 33) + "]}]"),
     "f:12:", "limit of 32"},
    {"OwnColor", with_path("constituents = [{color = 30}]"),
     "f:12: policy.candidate-path.constituents", "condition 7"},
    {"DropWithoutClass", with_path("constituents = [{color = 1, drop-if-invalid = true}]"),
     "f:12:", "add forwarding-class"},
    {"Structure",
     with_path(
         "segment-lists = [{segments = [{sid = '2::', behavior = 43, structure = '64/64/1/0'}]}]"),
     "f:12: policy.candidate-path.segment-lists.segments.structure", "128 at most"},
    {"UnknownVrf", with("vrf = 'red'"), "f:8: port.vrf", "a [[vrf]]: default"},
    {"VrfNamedDefault", with("[[vrf]]\nname = 'default'"), "f:9: vrf.name", "already"},
    {"VrfAsAPath", with("[[vrf]]\nname = '../a'"), "f:9: vrf.name", "letters, digits"},
    {"SharedNamespace", with("[[vrf]]\nname = 'a'\n[[vrf]]\nname = 'b'\nnetns = 'a'"),
     "f:12: vrf.netns", "its own"},
    {"VlanTwice", with("vlan = [{id = 1},\n{id = 1, name = 'b'}]"), "f:9: port.vlan.id", "already"},
    {"VlanOverMtu", with("vlan = [{id = 1, mtu = 1501}]"), "f:8: port.vlan.mtu", "to 1500"},
    {"LongTap", with("tap = 'sixteen-letters-'"), "f:8: port.tap",
     "true, false, or a name of up to 15"},
    {"TapTwice", with("vlan = [{id = 1, tap = 'a'},\n{id = 2, tap = 'a'}]"), "f:9: port.vlan.tap",
     "another TAP"},
    {"OutsideWithoutSpace", with("outside = true"), "f:1: srv6.sid-space", "\"core\" is outside"},
    {"VrfColorWithoutSid",
     with("[[vrf]]\nname = 'a'\n[[route]]\nvrf = 'a'\nprefix = '::/0'\nvia = '2::'\ncolor = 1"),
     "f:14: route.color", "add `sid`"},
    {"Behavior", with("[[local-sid]]\nsid = '2::'\nbehavior = 'End.DT5'\nvrf = 'a'"),
     "f:10: local-sid.behavior", "\"End.DT46\""},
    {"FlavorOfDecapsulation",
     with("[[local-sid]]\nsid = '2::'\nbehavior = 'End.DT4'\nflavors = ['psp']"),
     "f:11: local-sid.flavors", "unknown key"},
    {"CsidWithoutLength",
     with("[[local-sid]]\nsid = '2::'\nbehavior = 'End'\nflavors = ['next-csid']"),
     "f:9: local-sid.sid", "/48"},
    {"AdjacencyOnNoLink", with("[[local-sid]]\nsid = '2::'\nbehavior = 'End.X'\nvia = 'fe80::1'"),
     "f:11: local-sid.via", "add `port`"},
    {"SidOnAPort", with("addresses = ['2::1/64']\n[[local-sid]]\nsid = '2::1'\nbehavior = 'End'"),
     "f:10: local-sid.sid", "a port has this prefix"},
    {"RouteTarget", with("[[vrf]]\nname = 'a'\nimport-targets = ['70000:70000']"),
     "f:10: vrf.import-targets", "65000:1"},
    {"ExportWithoutRd", with("[[vrf]]\nname = 'a'\nexport-targets = ['1:1']"),
     "f:10: vrf.export-targets", "`rd`"},
    {"ExportWithoutSid", with("[[vrf]]\nname = 'a'\nrd = '1:1'\nexport-targets = ['1:1']"),
     "f:8: vrf", "End.DT46"},
    {"DepthWithoutNesting", with("[sr-policy]\nmax-depth = 3"), "f:9: sr-policy.max-depth",
     "nested-composites"},
    {"MetricType", with("[sr-policy]\nmetric = 'latency'"), "f:9: sr-policy.metric", "\"delay\""},
    {"ColorTwice", with("[[color]]\ncolor = 1\n[[color]]\ncolor = 1"), "f:11: color.color",
     "merge"},
    {"SmallPool", with("[srv6]\ndynamic-binding-sids = 'fc00::/112'"),
     "f:9: srv6.dynamic-binding-sids", "104 bits"},
    {"DefaultOfAWeightedPath", with_path("constituents = [{color = 1}]\ndefault-color = 2"),
     "f:13: policy.candidate-path.default-color", "forwarding-class"},
    {"ReservedColorOnlyType",
     with("[[route]]\nprefix = '::/0'\nvia = '2::'\ncolor = 1\ncolor-only = 3"),
     "f:12: route.color-only", "0 to 2"},
};

INSTANTIATE_TEST_SUITE_P(Each, ConfigMistake, testing::ValuesIn(mistakes),
                         [](const auto& info) { return info.param.name; });

std::string with_a_tap(const std::string& more) { return with("tap = true\n" + more); }

std::string peer_at(std::string_view address, std::string_view more = "") {
  return fmt::format("[[bgp.peer]]\naddress = '{}'\nasn = 65002\n{}\n", address, more);
}

TEST(Config, ALinkLocalAddressNamesItsPortOrVlan) {
  const config::Config config = headend_config(
      with_a_tap("addresses = ['fe80::1/64']\nvlan = [{id = 7}]\n" + peer_at("fe80::2%core") +
                 peer_at("fe80::2%core.7") +
                 "[[route]]\nprefix = '::/0'\nvia = 'fe80::2%core.7'\n"
                 "[[local-sid]]\nsid = 'fc00::1'\nbehavior = 'End.X'\nvia = 'fe80::2%core.7'\n"));
  EXPECT_EQ(config.bgp.peers[0].device, "sg-core");
  EXPECT_EQ(config.bgp.peers[0].local_address, ip("fe80::1"));
  EXPECT_EQ(config.bgp.peers[1].interface, InterfaceId{1});
  EXPECT_EQ(config.routes[0].via_interface, InterfaceId{1});
  EXPECT_EQ(config.srv6.sids[0].interface, InterfaceId{1});
}

TEST(Config, AZoneThatCannotWorkIsRefused) {
  const std::string in_red = "vrf = 'red'\n[[vrf]]\nname = 'red'\n";
  EXPECT_THAT(problems(with_a_tap(peer_at("fe80::2%eth0"))),
              HasSubstr("after the %, expected the name of a port: core"));
  EXPECT_THAT(problems(with_a_tap(peer_at("fe80::2%"))), HasSubstr("expected an address"));
  EXPECT_THAT(problems(with_a_tap(peer_at("2001:db8::2%core"))),
              HasSubstr("only a link-local address"));
  EXPECT_THAT(problems(with(peer_at("fe80::2%core"))), HasSubstr("has no TAP"));
  EXPECT_THAT(problems(with_a_tap(in_red + peer_at("fe80::2%core"))), HasSubstr("is in a VRF"));
  EXPECT_THAT(problems(with_a_tap(in_red + "[[route]]\nprefix = '::/0'\nvia = 'fe80::2%core'")),
              HasSubstr("not in VRF default"));
  EXPECT_THAT(problems(with_a_tap(peer_at("fe80::2%core") + peer_at("fe80::2"))),
              HasSubstr("another peer"));
  EXPECT_THAT(problems(with_a_tap("vlan = [{id = 7}]\n" + peer_at("fe80::2%core") +
                                  peer_at("fe80::2%core.7", "md5-password = 'a'"))),
              HasSubstr("one password for an address"));
}

TEST(Config, WhatAReleaseTookAndCannotWorkLoadsWithANotice) {
  const auto faults = [](const std::string& more) {
    return describe_notices(headend_config(with_a_tap(more)), "f",
                            config::Notice::Kind::cannot_work);
  };
  const auto listening = [](std::string_view on) {
    return fmt::format("[bgp]\nlisten = ['{}:179']\n", on);
  };
  const std::string route = "[[route]]\nprefix = '::/0'\nvia = ";
  EXPECT_THAT(faults(peer_at("fe80::2")),
              StartsWith("f:10: bgp.peer.address: a link-local address needs its link"));
  EXPECT_THAT(faults(peer_at("2001:db8::2", "local-address = 'fe80::1'")),
              HasSubstr("local-address"));
  EXPECT_THAT(faults(listening("0.0.0.0") + peer_at("2001:db8::2", "passive = true")),
              HasSubstr("can hear this peer"));
  EXPECT_THAT(faults(listening("[::1]") + peer_at("fe80::2%core", "passive = true")),
              HasSubstr("can hear this peer"));
  EXPECT_THAT(faults(listening("[fe80::1]")), HasSubstr("cannot be listened on"));
  EXPECT_THAT(faults(route + "'fe80::2'"), HasSubstr("fe80::2%PORT"));
  EXPECT_THAT(faults(route + "'2001:db8::1'"), HasSubstr("source-address"));

  EXPECT_EQ(faults(listening("[::]") + peer_at("fe80::2", "passive = true") +
                   peer_at("192.0.2.2", "passive = true")),
            "");
  EXPECT_EQ(
      faults(
          route +
          "'fe80::2'\n[[neighbor]]\nport = 'core'\naddress = 'fe80::2'\nmac = '02:00:00:00:00:01'"),
      "");
}

}  // namespace
}  // namespace segue::test
