// The configuration, checked and typed. docs/configuration.md describes every key.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "lib/base/result.hpp"
#include "lib/net/family.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/candidate_path.hpp"
#include "lib/process/run_dir.hpp"
#include "lib/ring/limits.hpp"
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
};

struct Host {
  bool taps = true;
  std::uint32_t rate = 20'000;
};

struct Vrf {
  std::string name = "default";
  std::string netns{};  ///< Where its twins live. Empty for Segue's own namespace.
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
  std::string tap{};  ///< The name of its twin. Empty if it is to have none.
};

struct Neighbor {
  IpAddress address;
  Adjacency adjacency;
};

struct Route {
  Prefix prefix;
  IpAddress via;
  std::optional<Color> color{};
  VrfId vrf = default_vrf;
  std::optional<Sid> service_sid{};
};

struct LocalSidEntry {
  Prefix prefix;
  LocalSid sid{};
  IpAddress via{};  ///< Of an adjacency, as is the interface.
  InterfaceId interface{};
  PolicyKey policy{};  ///< Of End.B6.Encaps.
};

struct Srv6 {
  Encapsulation encapsulation = Encapsulation::full;
  bool compress = false;
  std::vector<Prefix> sid_space{};
  std::vector<Prefix> trusted_sources{};          ///< Empty to trust all.
  std::vector<std::uint8_t> upper_layers = {58};  ///< What a SID passes to the host: ICMPv6.
  std::vector<LocalSidEntry> sids{};
};

struct Path {
  std::uint32_t discriminator = 0;
  CandidatePath content;
};

struct Policy {
  PolicyKey key;
  std::vector<Path> paths{};
  std::vector<RouterId> route_targets{};  ///< In an announcement: the headends that it is for.
};

/// The code points that the drafts leave to IANA, or that IANA gave only for a time.
struct CodePoints {
  std::uint8_t constituent = 126;
  std::uint8_t forwarding_class = 1;
  std::uint8_t metric = 221;

  friend bool operator==(const CodePoints&, const CodePoints&) = default;
};

struct Peer {
  IpAddress address{};
  std::uint16_t port = 179;
  std::uint32_t asn = 0;
  bool passive = false;
  std::optional<IpAddress> local_address{};
  Families families{};
  std::chrono::seconds hold_time{90};
  std::chrono::seconds connect_retry{10};

  friend bool operator==(const Peer&, const Peer&) = default;
};

struct Bgp {
  std::vector<SocketAddress> listen{};
  std::vector<Peer> peers{};
  CodePoints code_points{};
  bool ignore_unknown_sub_tlvs = false;
  std::chrono::seconds relearn_time{60};

  friend bool operator==(const Bgp&, const Bgp&) = default;
};

/// Who reads a file. An announcer's has only the identity, the peers, policies and routes.
enum class Role : std::uint8_t { headend, announcer };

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
  std::vector<Policy> policies;
  Bgp bgp;
};

/// The error has one line, `FILE:LINE: key: cause and mend`, for each problem.
Result<Config> from_text(std::string_view text, const std::string& file, Role role);

/// Reads a file within the size limit. The error has the form of from_text()'s.
Result<std::string> read_text(const std::string& file);

Result<Config> load(const std::string& file, Role role);

}  // namespace segue::config
