// Reads one [[bgp.peer]].

#include <algorithm>

#include "lib/base/format.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

Result<std::chrono::seconds> parse_hold_time(const Value& value) {
  const auto seconds = parse::integer(value, 0, 65535);
  if (!seconds || *seconds == 1 || *seconds == 2) return fail("0, or 3 to 65535 seconds");
  return std::chrono::seconds(*seconds);
}

std::optional<TcpKey> read_key(Section& section) {
  static constexpr std::array<std::string_view, 3> algorithms{"hmac-sha-1-96", "aes-128-cmac-96",
                                                              "hmac-sha-256-128"};
  auto md5 = section.secret("md5-password", TcpKey::longest);
  auto ao = section.secret("ao-password", TcpKey::longest);
  if (md5 && ao) section.add_error("ao-password", "a session has TCP-MD5 or TCP-AO; remove one");
  if (!section.has("ao-password")) {
    return md5 ? std::optional(TcpKey{.secret = std::move(*md5)}) : std::nullopt;
  }
  TcpKey key{TcpKey::Algorithm::hmac_sha1, ao.value_or(Bytes{})};
  section.optional("ao-algorithm", key.algorithm, parse::one_of<TcpKey::Algorithm>(algorithms));
  section.optional("ao-send-id", key.send_id, parse::octet);
  key.receive_id = key.send_id;
  section.optional("ao-receive-id", key.receive_id, parse::octet);
  return key;
}

void read_limits(Section& section, PeerLimits& limits) {
  const auto up_to = [](std::int64_t most) { return parse::number<std::uint32_t>(0, most); };
  section.optional("routes", limits.routes, parse::u32);
  section.optional("paths", limits.paths, parse::u32);
  section.optional("link-state", limits.link_state, parse::u32);
  section.optional("paths-per-prefix", limits.paths_per_prefix,
                   parse::number<std::uint32_t>(1, 1024));
  section.optional("composite-paths", limits.composite_paths, parse::u32);
  section.optional("constituents", limits.constituents, up_to(max_branches));
  section.optional("segment-lists", limits.segment_lists, up_to(max_branches));
  section.optional("segments", limits.segments, up_to(max_segments));
}

/// Graceful restart is off by default for an announcer, so that stopping the announcer withdraws
/// its paths at once.
std::optional<GracefulRestart> read_graceful_restart(Section& section, Role role) {
  bool is_on = role == Role::headend;
  section.optional("graceful-restart", is_on, parse::boolean);
  GracefulRestart restart;
  const auto read = [&](std::string_view key, std::chrono::seconds& time, std::int64_t least,
                        std::int64_t most) {
    if (section.optional(key, time, parse::number<std::chrono::seconds>(least, most)) && !is_on) {
      section.add_error(
          key, "it applies to graceful restart; set graceful-restart = true, or remove it");
    }
  };
  read("restart-time", restart.restart_time, 0, 4095);
  read("long-lived-time", restart.long_lived_time, 0, (1 << 24) - 1);
  if (role == Role::headend) read("stale-time", restart.stale_time, 1, 65535);
  return is_on ? std::optional(restart) : std::nullopt;
}

/// In a headend's file, the zone names a port or VLAN. In an announcer's, it names a Linux
/// interface.
void read_peer_address(Section& section, const Config& config, Role role, Peer& peer) {
  ScopedAddress given;
  if (!section.required("address", given, parse::scoped_address)) return;
  peer.address = given.address;
  peer.device = peer.zone = given.zone;
  if (role == Role::headend) peer.interface = read_zone(section, "address", given, config);
  if (!peer.interface) return;
  const Interface& link = config.interfaces[raw(*peer.interface)];
  peer.device = link.tap;
  // Without a local address, Linux may use the link-local address that it generated for the TAP.
  const auto own = std::ranges::find_if(link.addresses, needs_a_zone, &InterfaceAddress::address);
  if (own != link.addresses.end() && needs_a_zone(peer.address)) peer.local_address = own->address;
  if (link.vrf != default_vrf) {
    section.add_error("address", "that port is in a VRF, and BGP runs only in the default one");
  } else if (link.tap.empty()) {
    section.add_error("address", "that port has no TAP for the session to run over; turn it on");
  }
}

/// Whether `listener` could accept a connection from the peer.
bool can_accept(const SocketAddress& listener, const Peer& peer) {
  const IpAddress& own = listener.address;
  if (own.is_unspecified()) return own.family >= peer.address.family;
  return own.unmapped().family == peer.address.family && !needs_a_zone(peer.address);
}

void check_session(Section& section, const Peer& peer, Config& config) {
  const auto cannot_work = [&](std::string_view key, std::string_view message) {
    config.notices.push_back(section.cannot_work(key, message));
  };
  const bool has_listener = std::ranges::any_of(
      config.bgp.listen, [&](const SocketAddress& each) { return can_accept(each, peer); });
  if (needs_a_zone(peer.address) && peer.zone.empty() && !(peer.passive && has_listener)) {
    cannot_work("address", fmt::format("a link-local address needs its link; write it as "
                                       "\"{}%PORT\", with the name of a port or VLAN",
                                       peer.address));
  } else if (peer.passive && !has_listener) {
    cannot_work("passive", R"(no address of bgp.listen can hear this peer; add "[::]:179")");
  }
  if (peer.local_address && needs_a_zone(*peer.local_address) && !needs_a_zone(peer.address) &&
      !peer.passive) {
    cannot_work("local-address", "a link-local address cannot reach this peer; give a global one");
  }
}

}  // namespace

Peer read_peer(Section& section, Config& config, Role role) {
  Peer peer;
  read_peer_address(section, config, role, peer);
  section.required("asn", peer.asn, parse::asn);
  section.optional("port", peer.port, parse::number<std::uint16_t>(1, 65535));
  section.optional("passive", peer.passive, parse::boolean);
  section.optional("local-address", peer.local_address, parse::unicast_address);
  section.optional("hold-time", peer.hold_time, parse_hold_time);
  section.optional("connect-retry", peer.connect_retry,
                   parse::number<std::chrono::seconds>(1, 3600));

  peer.graceful_restart = read_graceful_restart(section, role);
  peer.key = read_key(section);
  section.optional("ttl-security", peer.ttl_security, parse::number<std::uint8_t>(1, 254));
  if (role == Role::headend) {
    section.table("limits", [&](Section& limits) { read_limits(limits, peer.limits); });
    peer.add_path = true;
    section.optional("add-path", peer.add_path, parse::boolean);
    section.optional("trust-sids", peer.trusts_sids, parse::boolean);
    section.optional("next-hop", peer.next_hop, parse::routable_ipv6);
  }

  // The other families reveal this node's policies and customers, so they are off by default.
  std::vector families{Family::ipv4_unicast, Family::ipv6_unicast, Family::ipv4_sr_policy,
                       Family::ipv6_sr_policy};
  section.list("families", families, parse::family);
  peer.families = {families.begin(), families.end()};
  if (!section.is_valid()) return peer;

  if (families.empty()) section.add_error("families", "list a family, or remove the key");
  if (peer.local_address && peer.local_address->family != peer.address.family) {
    section.add_error("local-address", "give an address of the same IP version as the peer's");
  }
  check_session(section, peer, config);
  return peer;
}

}  // namespace segue::config
