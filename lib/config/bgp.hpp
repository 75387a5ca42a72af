// The [bgp] section.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "lib/bgp/family.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/terms.hpp"

namespace segue::config {

/// Code points that IANA has not yet assigned, or has assigned only temporarily.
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

/// Limits on how much the headend accepts from one peer.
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

/// A key for TCP-MD5 (RFC 2385) or TCP-AO (RFC 5925). It has no to_string(), so that the secret
/// cannot be printed.
struct TcpKey {
  static constexpr std::size_t longest = 80;
  enum class Algorithm : std::uint8_t { hmac_sha1, aes_128_cmac, hmac_sha256, md5 };

  Algorithm algorithm = Algorithm::md5;
  Bytes secret{};
  std::uint8_t send_id = 0;
  std::uint8_t receive_id = 0;

  friend bool operator==(const TcpKey&, const TcpKey&) = default;
};

/// Graceful restart timers (RFC 4724, RFC 8538 and RFC 9494).
struct GracefulRestart {
  std::chrono::seconds restart_time{120};
  std::chrono::seconds stale_time{180};
  std::chrono::seconds long_lived_time{0};

  friend bool operator==(const GracefulRestart&, const GracefulRestart&) = default;
};

struct Peer {
  ScopedAddress name() const { return {address, zone}; }

  IpAddress address{};
  std::string zone{};                      ///< The text after the % in a link-local address.
  std::optional<InterfaceId> interface{};  ///< The port or VLAN that the zone names.
  std::string device{};                    ///< The Linux interface for the zone's link.
  std::uint16_t port = 179;
  std::uint32_t asn = 0;
  bool passive = false;
  std::optional<IpAddress> local_address{};
  Families families{};
  std::chrono::seconds hold_time{90};
  std::chrono::seconds connect_retry{10};
  std::optional<TcpKey> key{};
  std::optional<std::uint8_t> ttl_security{};  ///< The maximum number of hops to the peer.
  PeerLimits limits{};
  std::optional<GracefulRestart> graceful_restart{};
  /// The next hop of routes advertised to the peer, if configured.
  std::optional<IpAddress> next_hop{};
  bool add_path = false;  ///< The peer may send several paths for one prefix (ADD-PATH, RFC 7911).
  /// SIDs in the peer's unicast routes are used even if they come from another AS.
  bool trusts_sids = false;

  friend bool operator==(const Peer&, const Peer&) = default;
};

struct Bgp {
  std::vector<SocketAddress> listen{};
  std::vector<Peer> peers{};
  CodePoints code_points{};
  bool ignore_unknown_sub_tlvs = false;
  /// How long a restarted control process waits for End-of-RIB.
  std::chrono::seconds relearn_time{60};
  std::uint8_t multipath = 1;
  bool multipath_ignores_metric = false;
  bool next_hop_tracking = false;
  std::uint64_t link_state_instance = 0;
};

}  // namespace segue::config
