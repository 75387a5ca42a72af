#include "control/headend.hpp"
#include "tests/fuzz/target.hpp"

namespace segue::fuzz {
namespace {

constexpr std::string_view everything = R"(
  node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1"}
  dataplane = {max-routes = 4096, max-policies = 256, max-segment-lists = 256, icmp-rate = 1000000}
  vrf = [{name = "red", rd = "65000:7", import-targets = ["65000:1"], export-targets = ["65000:1"]}]
  neighbor = [{port = "core", address = "2001:db8:f::2", mac = "02:00:00:00:0f:02"},
              {port = "access", address = "198.51.100.2", mac = "02:00:00:00:0a:02"}]
  route = [{prefix = "2001:db8::/32", via = "2001:db8:f::2"},
           {prefix = "203.0.113.0/24", via = "2001:db8::1", color = 3},
           {prefix = "2001:db8:ce::/48", via = "2001:db8::1", color = 1},
           {vrf = "red", prefix = "0.0.0.0/0", via = "2001:db8::1", sid = "2001:db8::d4", color = 3}]
  srv6 = {locators = ["fc00::/32"], dynamic-binding-sids = "fc00:0:b::/64", compress = true}
  local-sid = [{sid = "fc00::1", behavior = "End", flavors = ["psp", "usd"]},
               {sid = "fc00::2", behavior = "End.X", via = "2001:db8:f::2", port = "core"},
               {sid = "fc00::3", behavior = "End.DT46", vrf = "red"},
               {sid = "fc00::4", behavior = "End.DT4"},
               {sid = "fc00::5", behavior = "End.B6.Encaps", color = 1, endpoint = "2001:db8::1"}]
  sr-policy = {nested-composites = true, on-demand-linger = 0}
  on-demand = [{color = 6, metric = "delay", exclude-any = [3], max-sids = 2}]
  topology = {node = [{name = "h", router-ids = ["192.0.2.1"]}, {name = "t", router-ids = ["2001:db8::2"], sid = "2001:db8:2::"}], link = [
    {from = "h", to = "t", delay = 1, addresses = ["2001:db8:f::1", "2001:db8:f::2"], interface-ids = [1, 2]}]}
  liveness = [{colors = [9], discriminator = 1}]
  reflector.discriminators = [1]
  classifier = {flows = 64, outer-dscp = {1 = "EF"}, table = [{ports = ["access.7"], priority = {5 = 1}}], rule = [
    {protocol = "udp", source-port = "1-9", source = "10.0.0.0/8", drop = true},
    {host = "*.example", color = 1, endpoint = "2001:db8::1"},
    {payload = '^a.b', fragment = false, forwarding-class = 1}]}
  link-protection = [{port = "core", color = 1, endpoint = "2001:db8::1"}]
  bgp = {multipath = 4, peer = [{address = "192.0.2.2", asn = 65000, families = [
    "ipv4-unicast", "ipv6-unicast", "ipv4-sr-policy", "ipv6-sr-policy", "ipv4-vpn", "ipv6-vpn", "link-state"]}]}
  [[port]]
  name = "access"
  device = "a"
  mac = "02:00:00:00:0a:01"
  addresses = ["198.51.100.1/24", "2001:db8:a::1/64"]
  vlan = [{id = 7, vrf = "red", addresses = ["10.0.0.1/24"]}]
  [[port]]
  name = "core"
  device = "c"
  mac = "02:00:00:00:0f:01"
  mtu = 1280
  addresses = ["2001:db8:f::1/64"]
  [[policy]]
  color = 1
  endpoint = "2001:db8::1"
  candidate-path = [{segment-lists = [{segments = ["2001:db8:100::1", "2001:db8::9"]},
                                      {weight = 3, segments = ["2001:db8:200::1"]}]}]
  [[policy]]
  color = 3
  endpoint = "2001:db8::1"
  candidate-path = [{constituents = [{color = 1, forwarding-class = 1}]},
                    {preference = 9, dynamic = {metric = "te"}},
                    {preference = 8, segment-lists = [{segments = [{node = "2001:db8::1"}, {node = "2001:db8::1", interface-id = 1}]}]}]
)";

/// What the reader accepts, a headend must be able to start with, and to change to.
void read_a_file(ByteView input) {
  const std::string text(input.begin(), input.end());
  std::ignore = config::from_text(text, "fuzz.toml", config::Role::announcer);
  const auto wanted =
      config::from_text(text, "fuzz.toml", config::Role::headend, config::Depth::trusting);
  if (!wanted) return;
  for (control::Headend fresh(*wanted); fresh.work();) continue;

  static const config::Config usual = furnished();
  config::Config running = usual;
  control::Headend headend(running);
  if (!headend.check_change(*wanted)) return;
  headend.reconfigure(std::exchange(running, *wanted));
  while (headend.work()) continue;
}

}  // namespace

config::Config furnished() { return test::headend_config(everything); }

const Target config_target{"config", read_a_file, [] {
                             return std::vector<Bytes>{Bytes(everything.begin(), everything.end())};
                           }};

}  // namespace segue::fuzz
