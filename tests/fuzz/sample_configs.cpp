// Valid configuration files, used as seeds and to set up the sample headend.

#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

constexpr std::string_view provider_edge = R"(
node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1"}
dataplane = {max-routes = 4096, max-policies = 256, max-segment-lists = 256, icmp-rate = 1000000}
vrf = [{name = "red", rd = "65000:7", import-targets = ["65000:1"], export-targets = ["65000:1"]}]
neighbor = [{port = "core", address = "2001:db8:f::2", mac = "02:00:00:00:0f:02"},
{port = "access", address = "198.51.100.2", mac = "02:00:00:00:0a:02"},
{port = "access.7", address = "10.0.0.2", mac = "02:00:00:00:0a:03"}]
route = [{prefix = "2001:db8::/32", via = "2001:db8:f::2"},
{prefix = "203.0.113.0/24", via = "2001:db8::1", color = 3},
{prefix = "2001:db8:ce::/48", via = "2001:db8::1", color = 1},
{vrf = "red", prefix = "0.0.0.0/0", via = "2001:db8::1", sid = "2001:db8::d4", color = 3}]
srv6 = {locators = ["fc00::/32"], sid-space = ["fc00::/32"], dynamic-binding-sids = "fc00:0:b::/64", compress = true}
local-sid = [{sid = "fc00::1", behavior = "End", flavors = ["psp", "usd"]},
{sid = "fc00::2", behavior = "End.X", via = "2001:db8:f::2", port = "core", flavors = ["usp"]},
{sid = "fc00::3", behavior = "End.DT46", vrf = "red"},
{sid = "fc00::4", behavior = "End.DT4"},
{sid = "fc00::8", behavior = "End"},
{sid = "fc00::5", behavior = "End.B6.Encaps", color = 1, endpoint = "2001:db8::1"},
{sid = "fc00::6", behavior = "End.DX4", via = "10.0.0.2", port = "access.7"},
{sid = "fc00:0:7::/48", behavior = "End", flavors = ["next-csid"]}]
sr-policy = {nested-composites = true, on-demand-linger = 5}
on-demand = [{color = 6, metric = "delay", exclude-any = [3], max-sids = 2}]
topology = {node = [{name = "h", router-ids = ["192.0.2.1"]}, {name = "t", router-ids = ["2001:db8::2"], sid = "2001:db8:2::"}], link = [
{from = "h", to = "t", delay = 1, addresses = ["2001:db8:f::1", "2001:db8:f::2"], interface-ids = [1, 2]}]}
liveness = [{colors = [9], discriminator = 1}]
reflector.discriminators = [1]
link-protection = [{port = "core", color = 1, endpoint = "2001:db8::1"}]
bgp = {multipath = 4, next-hop-tracking = true, peer = [
{address = "192.0.2.2", asn = 65000, long-lived-time = 600, families = ["ipv4-unicast", "ipv6-unicast", "ipv4-sr-policy", "ipv6-sr-policy", "ipv4-vpn", "ipv6-vpn", "link-state"]},
{address = "2001:db8:f::2", asn = 65001, limits.routes = 8, families = ["ipv4-unicast", "ipv6-unicast", "ipv6-sr-policy", "ipv4-vpn", "link-state"]}]}
[[port]]
name = "access"
device = "a"
mac = "02:00:00:00:0a:01"
addresses = ["198.51.100.1/24", "2001:db8:a::1/64"]
vlan = [{id = 7, vrf = "red", addresses = ["10.0.0.1/24"]}, {id = 8, outside = true}]
[[port]]
name = "core"
device = "c"
mac = "02:00:00:00:0f:01"
mtu = 1280
addresses = ["2001:db8:f::1/64"]
[[policy]]
color = 1
endpoint = "2001:db8::1"
candidate-path = [{segment-lists = [{segments = ["2001:db8:100::1", "2001:db8::9"]}, {weight = 3, segments = ["fc00::2", "2001:db8:200::1"]}]}]
[[policy]]
color = 3
endpoint = "2001:db8::1"
candidate-path = [{constituents = [{color = 1, forwarding-class = 1}]},
{preference = 9, dynamic = {metric = "te", exclude-any = [1], exclude-srlgs = [4], max-metric = 99}},
{preference = 8, segment-lists = [{segments = [{node = "2001:db8::1"}, {node = "2001:db8::1", interface-id = 1}]}]}]
[[policy]]
color = 9
endpoint = "2001:db8::1"
candidate-path = [{name = "p", segment-lists = [{segments = ["2001:db8:300::1"], metrics = {igp = 5}}]}]
)";

constexpr std::string_view plain_rules = R"([classifier]
flows = 64
outer-dscp = {1 = "EF"}
table = [{ports = ["access.7"], priority = {5 = 1}}]
[[classifier.rule]]
protocol = "udp"
source-port = "1-9"
color = 1
endpoint = "2001:db8::1"
)";

constexpr std::string_view rules_with_patterns = R"([[classifier.rule]]
host = "a.example"
forwarding-class = 1
[[classifier.rule]]
payload = "abc"
drop = true
)";

constexpr std::string_view identity = R"(node={router-id="1.0.0.1",asn=1,source-address="3::1"}
)";
constexpr std::string_view one_port = R"(port=[{name="p",device="d"}]
)";

/// Each section becomes a file when it is placed between `identity` and `one_port`.
constexpr std::array sections{
    R"(dataplane={workers=[0],hash-seed=1,hop-limit=9,instruction-set="plain",idle="adaptive",icmp-rate=0,eal-arguments=["-v"],telemetry=true,max-routes=16})",
    R"(host={taps=false,rate=10}
metrics={listen="[::1]:9",max-series=1})",
    R"(vrf=[{name="v",netns="n",rd="1:1",import-targets=["1.0.0.1:1"],export-targets=["70000:1"],colors=[1,2],color-only=1}]
local-sid=[{sid="3::4",behavior="End.DT46",vrf="v"}])",
    R"(neighbor=[{port="p",address="fe80::2",mac="0200.0000.0001"}]
route=[{prefix="4::/16",via="fe80::2%p"},{prefix="9.0.0.0/8",via="4::1",color=1,sid="4::d"}])",
    R"(srv6={encapsulation="reduced",compress=true,locators=["3::/16"],dynamic-binding-sids="3:b::/64",sid-space=["3::/16"],trusted-sources=["4::/16"],upper-layers=["udp"]})",
    R"(local-sid=[{sid="3::2",behavior="End.X",via="fe80::2",port="p",flavors=["psp"]},{sid="3:0:1::/48",behavior="End",flavors=["next-csid"],block-length=32},{sid="3::3",behavior="End.B6.Encaps.Red",color=1,endpoint="4::1"}])",
    R"(classifier={dscp={EF=1,af11=2},outer-dscp={1="CS1"},flows=64,new-flows=1,flow-timeout=1,offload=false,table=[{ports=["p"],priority={5=1}}]})",
    R"(classifier.rule=[{name="r",port="p",vlan=0,source-mac="2-0-0-0-0-1",source="9.0.0.0/8",destination="8.0.0.1",protocol="tcp",source-port="1-2",dscp=1,fragment=false,drop=true}])",
    R"(classifier.rule=[{host="*.a",color=1,endpoint="4::1",sid="4::d"},{payload="a",forwarding-class=1,destination-port=80}])",
    R"(sr-policy={origin-priority={configuration=1,bgp=2},keep-installed=true,specified-bsid-only=true,bgp-steering=false,metric="delay",nested-composites=true,max-depth=3,check-last-segment=true,max-on-demand=1}
color=[{color=1,prefixes=["::/0"]}])",
    R"(policy=[{color=1,endpoint="4::1",name="n",priority=1,candidate-path=[{discriminator=2,drop-upon-invalid=true,binding-sids=[{sid="3::b",behavior="End.B6.Encaps"}],segment-lists=[{weight=2,segments=["4::1"],metrics={igp=1}}]}]}])",
    R"(policy=[{color=1,endpoint="::",candidate-path=[{segment-lists=[{segments=[{sid="4::",behavior=43,structure="32/16/0/80",verify=true},{node="4::1",interface-id=1,remote-node="4::2",remote-interface-id=2,algorithm=128},{local-address="4::1",remote-address="4::2"}]}]}]}])",
    R"(policy=[{color=1,endpoint="4::1",candidate-path=[{default-color=3,default-action="drop",constituents=[{color=2,forwarding-class=1,drop-if-invalid=true}]},{constituents=[{color=2,weight=2}]}]}])",
    R"(topology.affinities={red=0}
on-demand=[{color=1,metric="te",include-any=["red"],include-all=[1],exclude-srlgs=[1],exclude-nodes=["a"],max-metric=1,max-sids=1,endpoints=["4::/16"]},{color=2,constituents=[{color=1}]}])",
    R"(topology={node=[{name="a",router-ids=["1.0.0.1"],locator="3::/16",overloaded=true},{name="b",sid="4::"}],link=[{from="a",to="b",igp-metric=1,te-metric=2,delay=3,affinities=[1],srlgs=[1],interface-ids=[1,2],sids=["3::a","4::a"]}]})",
    R"(liveness=[{colors=[1],endpoints=["4::/16"],mode="echo",form="insert",interval-ms=2,multiplier=2,hold-down-ms=0},{discriminator=1,reflector="4::1"}]
reflector={discriminators=[1],least-interval-ms=5,admin-down=true}
link-protection=[{port="p",color=1,endpoint="4::1"}])",
    R"(bgp={listen=["[::]:179"],ignore-unknown-sub-tlvs=true,multipath=2,multipath-ignores-metric=true,relearn-time=1,link-state-instance="18446744073709551615",code-points={constituent=125,enterprise=1}})",
    R"(bgp.peer=[{address="4::1",asn=2,port=1,local-address="3::1",next-hop="3::2",trust-sids=true,add-path=false,hold-time=3,connect-retry=1,md5-password="a",ttl-security=1,limits={routes=1,paths-per-prefix=2}}])",
    R"(bgp={listen=["[3::1]:179"],peer=[{address="fe80::1%p",asn=1,passive=true},{address="fe80::2",asn=1}]})",
    R"(policy=[{color=1,endpoint="4::1",name="n",candidate-path=[{dynamic={}}]}]
classifier={rule=[{policy="n"}],table=[{ports=["p"],forwarding-class=1}]})",
    R"(bgp.peer=[{address="fe80::1%p",asn=1,families=["ipv4-vpn"],ao-password="a",ao-algorithm="aes-128-cmac-96",ao-send-id=1,graceful-restart=true,restart-time=1,stale-time=1,long-lived-time=1}])",
};

constexpr std::string_view full_port = R"(vrf=[{name="v"}]
srv6.sid-space=["3::/16"]
[[port]]
name="p"
device="0000:00:04.0"
mac="02:00:00:00:00:01"
mtu=9000
addresses=["9.0.0.1/24","fe80::1/64"]
tap="t"
queues=2
descriptors=64
vlan=[{id=1,name="w",vrf="v",outside=true,tap=false}]
)";

constexpr std::string_view announcer = R"(node={router-id="1.0.0.1",asn=1}
bgp.peer=[{address="4::1",asn=1,families=["ipv4-vpn"]}]
route=[{prefix="9.0.0.0/8",via="4::1",rd="1:1",route-targets=["1:1"],sid="4:0:0:e::",behavior=19,structure="32/16/16/0",transpose=true,local-pref=1,med=1}]
policy=[{color=1,endpoint="4::1",route-targets=["1.0.0.2"],candidate-path=[{segment-lists=[{segments=["4::1"]}]}]}]
)";

}  // namespace

std::string sample_config_text(Rules rules) {
  return fmt::format("{}{}{}", provider_edge, rules >= Rules::plain ? plain_rules : "",
                     rules == Rules::with_patterns ? rules_with_patterns : "");
}

const config::Config& sample_config(Rules rules) {
  const auto read = [](Rules each) { return test::headend_config(sample_config_text(each)); };
  static const std::array all{read(Rules::none), read(Rules::plain), read(Rules::with_patterns)};
  return all.at(raw(rules));
}

std::vector<std::string> small_config_texts() {
  std::vector<std::string> texts{fmt::format("{}{}", identity, full_port), std::string(announcer)};
  for (const char* each : sections)
    texts.push_back(fmt::format("{}{}\n{}", identity, each, one_port));
  return texts;
}

}  // namespace segue::fuzz
