// The configuration, checked and typed. docs/configuration.md describes every key.
#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lib/base/result.hpp"
#include "lib/bgp/family.hpp"
#include "lib/bgp/service_sid.hpp"
#include "lib/bgp/vpn.hpp"
#include "lib/classify/rule.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/candidate_path.hpp"
#include "lib/policy/liveness.hpp"
#include "lib/process/run_dir.hpp"
#include "lib/ring/limits.hpp"
#include "lib/srdb/records.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::config {

/// How traffic that no segment list carries reaches a remote endpoint.
enum class IgpPath : std::uint8_t { native, encapsulate };

struct Node {
  RouterId router_id{};
  std::uint32_t asn = 0;
  IpAddress source_address{};
  RunDir run_dir{};
  IgpPath igp_path = IgpPath::native;
  bool resolves_via_default = true;  ///< A default route makes next hops and SIDs reachable.
  std::string user{};  ///< Of the control process. Empty if it stays as it was started.
};

enum class InstructionSet : std::uint8_t { best, plain, avx2, avx512 };
inline constexpr std::array<std::string_view, 4> instruction_set_names{"auto", "plain", "avx2",
                                                                       "avx512"};

/// What an lcore does while no packet comes.
enum class Idle : std::uint8_t { poll, adaptive };

struct Dataplane {
  std::vector<unsigned> workers{};
  std::uint32_t hash_seed = 0;
  std::uint8_t hop_limit = 64;
  InstructionSet instruction_set = InstructionSet::best;
  Idle idle = Idle::poll;
  std::uint32_t icmp_rate = 1000;
  std::vector<std::string> eal_arguments{};
  ring::Limits limits{};
  bool telemetry = false;
};

struct Host {
  bool taps = true;
  std::uint32_t rate = 20'000;
};

struct Vrf {
  std::string name = "default";
  std::string netns{};  ///< Where its TAPs live. Empty for Segue's own namespace.
  std::vector<RouteTarget> import_targets{};
  std::vector<RouteTarget> export_targets{};  ///< Empty if it advertises nothing.
  RouteDistinguisher distinguisher{};
  std::vector<RouteColor> colors{};
  std::array<std::optional<ServiceSid>, 2>
      sids{};  ///< By IpFamily: the local SID that it advertises.
};

struct Port {
  std::string name{};
  std::string device{};
  std::optional<MacAddress> mac{};
  std::uint16_t mtu = 1500;
  std::optional<std::uint16_t> queues{};
  std::uint16_t descriptors = 1024;
};

/// A port's untagged frames, or those of one of its VLANs.
struct Interface {
  std::string name{};
  PortId port{};
  std::uint16_t vlan = 0;
  VrfId vrf = default_vrf;
  std::uint16_t mtu = 1500;
  std::vector<InterfaceAddress> addresses{};
  bool outside = false;
  std::string tap{};  ///< The name of its TAP. Empty if it is to have none.
};

struct Neighbor {
  IpAddress address;
  Adjacency adjacency;
};

/// What an announcer says of a route besides its next hop and colors.
struct Advertisement {
  std::optional<RouteDistinguisher> distinguisher{};  ///< Makes it a VPN route.
  std::vector<RouteTarget> targets{};
  std::optional<ServiceSid> service_sid{};
  std::uint32_t label = implicit_null;
  std::optional<std::uint32_t> local_pref{};
  std::optional<std::uint32_t> med{};

  friend auto operator<=>(const Advertisement&, const Advertisement&) = default;
};

struct Route {
  Prefix prefix;
  IpAddress via;
  std::optional<InterfaceId> via_interface{};  ///< The link that a link-local `via` names.
  std::vector<RouteColor> colors{};            ///< The highest first.
  VrfId vrf = default_vrf;
  std::optional<Sid> service_sid{};
  std::shared_ptr<const Advertisement> advertisement{};  ///< Null in a headend's file.
};

struct LocalSidEntry {
  Prefix prefix;
  LocalSid sid{};
  IpAddress via{};  ///< Of an adjacency, as is the interface.
  InterfaceId interface{};
  PolicyKey policy{};  ///< Of End.B6.Encaps.

  friend bool operator==(const LocalSidEntry&, const LocalSidEntry&) = default;
};

struct Srv6 {
  Encapsulation encapsulation = Encapsulation::full;
  bool compress = false;
  std::vector<Prefix> locators{};  ///< Empty if a binding SID may be anywhere.
  std::optional<Prefix> dynamic_binding_sids{};
  std::vector<Prefix> sid_space{};
  std::vector<Prefix> trusted_sources{};          ///< Empty to trust all.
  std::vector<std::uint8_t> upper_layers = {58};  ///< What a SID passes to the host: ICMPv6.
  std::vector<LocalSidEntry> sids{};
};

struct Path {
  std::uint32_t discriminator = 0;
  CandidatePath content;
  bool shutdown = false;

  friend bool operator==(const Path&, const Path&) = default;
};

/// What holds for a policy whatever the source of its paths.
struct PolicySettings {
  std::optional<std::uint8_t> priority{};
  bool shutdown = false;
  bool specified_bsid_only = false;

  friend bool operator==(const PolicySettings&, const PolicySettings&) = default;
};

struct Policy {
  PolicyKey key;
  std::vector<Path> paths{};
  std::vector<RouterId> route_targets{};  ///< In an announcement: the headends that it is for.
  PolicySettings settings{};
};

/// Whether, and for which prefixes, BGP routes are steered by a color.
struct ColorSettings {
  bool bgp_steering = true;
  std::vector<Prefix> prefixes{};  ///< Empty for all.

  friend bool operator==(const ColorSettings&, const ColorSettings&) = default;
};

struct SrPolicy {
  std::uint8_t configuration_priority = 30;
  std::uint8_t bgp_priority = 20;
  bool keep_installed = false;
  bool specified_bsid_only = false;
  bool bgp_steering = true;  ///< For the colors that have no settings.
  std::uint8_t metric = Metric::igp;
  std::uint8_t max_depth = 1;  ///< Composites in a row. At 1, they do not nest.
  std::map<Color, ColorSettings> colors{};
  bool checks_last_segment = false;

  friend bool operator==(const SrPolicy&, const SrPolicy&) = default;
};

/// The path of each policy that is made for routes of a color.
struct Template {
  CandidatePath path{};
  std::vector<Prefix> endpoints{};  ///< Empty for all.
};

struct OnDemand {
  static constexpr std::uint32_t discriminator = 0;

  std::map<Color, Template> templates{};
  std::uint32_t max_policies = 100'000;
  std::chrono::seconds linger{60};
};

struct Topology {
  std::map<std::string, std::uint8_t, std::less<>> affinities{};  ///< The bit of each name.
  std::vector<srdb::TopologyRecord> records{};
};

struct Metrics {
  std::optional<SocketAddress> listen{};  ///< Set if they are served.
  std::uint32_t max_series = 10'000;
};

struct ClassifierRule {
  Rule rule{};
  std::optional<PolicyKey> policy{};  ///< It steers into this one, past routing.
  std::optional<Sid> service_sid{};
  std::string name{};

  friend bool operator==(const ClassifierRule&, const ClassifierRule&) = default;
};

/// What there is to classification besides the DSCP table.
struct Classification {
  bool is_needed = false;
  ClassifierSettings settings{};
  std::vector<ClassifierRule> rules{};

  friend bool operator==(const Classification&, const Classification&) = default;
};

/// Which policies have their lists probed, and how. An empty filter matches all.
struct LivenessRule {
  std::vector<Color> colors{};
  std::vector<Prefix> endpoints{};
  Probing probing{};  ///< Its destination is :: unless one was given.

  friend bool operator==(const LivenessRule&, const LivenessRule&) = default;
};

/// RFC 9256, section 9.2.
struct LinkProtection {
  InterfaceId interface{};
  PolicyKey policy;
};

/// The code points that the drafts leave to IANA, or that IANA gave only for a time.
struct CodePoints {
  std::uint8_t constituent = 126;
  std::uint8_t forwarding_class = 1;
  std::uint8_t metric = 221;
  std::uint16_t link_state_composite = 65000;
  std::uint16_t link_state_forwarding_class = 65001;
  std::uint16_t link_state_liveness = 65002;
  std::uint32_t enterprise = 32473;

  friend bool operator==(const CodePoints&, const CodePoints&) = default;
};

/// What one peer may have a headend hold.
struct PeerLimits {
  std::uint32_t routes = 8'000'000;
  std::uint32_t paths = 1'000'000;
  std::uint32_t composite_paths = 250'000;
  std::uint32_t constituents = max_branches;
  std::uint32_t segment_lists = max_branches;
  std::uint32_t segments = max_segments;
  std::uint32_t link_state = 1'000'000;
  std::uint32_t paths_per_prefix = 256;

  friend bool operator==(const PeerLimits&, const PeerLimits&) = default;
};

/// TCP-MD5 (RFC 2385) or TCP-AO (RFC 5925). It has no to_string(), and so cannot be printed.
struct TcpKey {
  static constexpr std::size_t longest = 80;
  enum class Algorithm : std::uint8_t { hmac_sha1, aes_128_cmac, hmac_sha256, md5 };

  Algorithm algorithm = Algorithm::md5;
  Bytes secret{};
  std::uint8_t send_id = 0;
  std::uint8_t receive_id = 0;

  friend bool operator==(const TcpKey&, const TcpKey&) = default;
};

/// RFC 4724, RFC 8538 and RFC 9494.
struct GracefulRestart {
  std::chrono::seconds restart_time{120};
  std::chrono::seconds stale_time{180};
  std::chrono::seconds long_lived_time{0};

  friend bool operator==(const GracefulRestart&, const GracefulRestart&) = default;
};

struct Peer {
  ScopedAddress name() const { return {address, zone}; }

  IpAddress address{};
  std::string zone{};                      ///< Of a link-local address, as the file has it.
  std::optional<InterfaceId> interface{};  ///< The port or VLAN that the zone names.
  std::string device{};                    ///< Linux's name for the zone's link.
  std::uint16_t port = 179;
  std::uint32_t asn = 0;
  bool passive = false;
  std::optional<IpAddress> local_address{};
  Families families{};
  std::chrono::seconds hold_time{90};
  std::chrono::seconds connect_retry{10};
  std::optional<TcpKey> key{};
  std::optional<std::uint8_t> ttl_security{};  ///< How many hops away it may be.
  PeerLimits limits{};
  std::optional<GracefulRestart> graceful_restart{};
  std::optional<IpAddress> next_hop{};  ///< Of the routes that it is sent, if one is configured.
  bool add_path = false;                ///< It may send several paths for one prefix (RFC 7911).
  bool trusts_sids = false;             ///< Its unicast routes may name SIDs from another AS.

  friend bool operator==(const Peer&, const Peer&) = default;
};

struct Bgp {
  std::vector<SocketAddress> listen{};
  std::vector<Peer> peers{};
  CodePoints code_points{};
  bool ignore_unknown_sub_tlvs = false;
  std::chrono::seconds relearn_time{60};
  std::uint8_t multipath = 1;
  bool multipath_ignores_metric = false;
  bool next_hop_tracking = false;
  std::uint64_t link_state_instance = 0;
};

/// Something that `segue check` says of a file that loads.
struct Notice {
  /// What cannot work fails the check. It still loads, because an earlier release took it.
  enum class Kind : std::uint8_t { cannot_work, suggestion };

  Kind kind = Kind::suggestion;
  unsigned line = 1;
  std::string message{};
};

struct Config {
  Node node;
  Dataplane dataplane;
  Host host;
  std::vector<Vrf> vrfs{Vrf{}};  ///< By VrfId.
  std::vector<Port> ports;
  std::vector<Interface> interfaces;  ///< By InterfaceId.
  Srv6 srv6;
  std::vector<Neighbor> neighbors;
  std::vector<Route> routes;
  DscpTable classifier = class_selector_table();
  Classification classification;
  SrPolicy sr_policy;
  std::vector<Policy> policies;
  OnDemand on_demand;
  Topology topology;
  std::vector<LivenessRule> liveness;
  Reflector reflector;
  std::vector<LinkProtection> link_protection;
  Bgp bgp;
  Metrics metrics;
  std::vector<Notice> notices;  ///< In the order of their lines.
};

}  // namespace segue::config
