#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/config/readers.hpp"
#include "lib/config/values.hpp"

namespace segue::config {
namespace {

Result<std::chrono::seconds> parse_hold_time(const Value& value) {
  const auto seconds = parse::integer(value, 0, 65535);
  if (!seconds || *seconds == 1 || *seconds == 2) return fail("0, or 3 to 65535 seconds");
  return std::chrono::seconds(*seconds);
}

/// Types up to 16, and 20, have a meaning in RFC 9012 or RFC 9830.
Result<std::uint8_t> parse_constituent_type(const Value& value) {
  auto type = parse::number<std::uint8_t>(17, 127)(value);
  if (!type || *type == 20) return fail("an unassigned sub-TLV type: 17 to 127, but not 20");
  return type;
}

std::optional<TcpKey> read_key(Section& section) {
  static constexpr std::array<std::string_view, 3> algorithms{"hmac-sha-1-96", "aes-128-cmac-96",
                                                              "hmac-sha-256-128"};
  auto md5 = section.secret("md5-password", TcpKey::longest);
  auto ao = section.secret("ao-password", TcpKey::longest);
  if (md5 && ao) section.complain("ao-password", "a session has TCP-MD5 or TCP-AO; remove one");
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
  section.optional("composite-paths", limits.composite_paths, parse::u32);
  section.optional("constituents", limits.constituents, up_to(max_branches));
  section.optional("segment-lists", limits.segment_lists, up_to(max_branches));
  section.optional("segments", limits.segments, up_to(max_segments));
}

/// A controller that is stopped has its paths withdrawn at once, unless it asks for more.
std::optional<GracefulRestart> read_graceful_restart(Section& section, Role role) {
  bool is_on = role == Role::headend;
  section.optional("graceful-restart", is_on, parse::boolean);
  GracefulRestart restart;
  const auto read = [&](std::string_view key, std::chrono::seconds& time, std::int64_t least,
                        std::int64_t most) {
    if (section.optional(key, time, parse::number<std::chrono::seconds>(least, most)) && !is_on) {
      section.complain(key,
                       "it applies to graceful restart; set graceful-restart = true, or remove it");
    }
  };
  read("restart-time", restart.restart_time, 0, 4095);
  read("long-lived-time", restart.long_lived_time, 0, (1 << 24) - 1);
  if (role == Role::headend) read("stale-time", restart.stale_time, 1, 65535);
  return is_on ? std::optional(restart) : std::nullopt;
}

Peer read_peer(Section& section, Role role) {
  Peer peer;
  section.required("address", peer.address, parse::unicast_address);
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
  }

  // The others tell a peer of this node's policies and customers, so they must be asked for.
  std::vector families{Family::ipv4_unicast, Family::ipv6_unicast, Family::ipv4_sr_policy,
                       Family::ipv6_sr_policy};
  section.list("families", families, parse::family);
  peer.families = {families.begin(), families.end()};
  if (!section.is_sound()) return peer;

  if (families.empty()) section.complain("families", "list a family, or remove the key");
  if (peer.local_address && peer.local_address->family != peer.address.family) {
    section.complain("local-address", "give an address of the same IP version as the peer's");
  }
  return peer;
}

void read_code_points(Section& section, CodePoints& code_points) {
  section.optional("constituent", code_points.constituent, parse_constituent_type);
  section.optional("forwarding-class", code_points.forwarding_class,
                   parse::number<std::uint8_t>(1, 254));
  section.optional("metric", code_points.metric, parse::number<std::uint8_t>(17, 255));
  const auto free_tlv = parse::number<std::uint16_t>(1218, 65535);
  section.optional("link-state-composite", code_points.link_state_composite, free_tlv);
  section.optional("link-state-forwarding-class", code_points.link_state_forwarding_class,
                   free_tlv);
  section.optional("link-state-liveness", code_points.link_state_liveness, free_tlv);
  section.optional("enterprise", code_points.enterprise, parse::u32);
  const std::set types{code_points.link_state_composite, code_points.link_state_forwarding_class,
                       code_points.link_state_liveness};
  if (types.size() != 3)
    section.complain("link-state-composite", "two link-state TLVs have one type; change one");
}

}  // namespace

void read_bgp(Section& file, Config& config, Role role) {
  file.table("bgp", [&, &bgp = config.bgp](Section& section) {
    section.list("listen", bgp.listen, parse::socket_address);
    section.table("code-points", [&](Section& inner) { read_code_points(inner, bgp.code_points); });
    if (role == Role::headend) {
      section.optional("ignore-unknown-sub-tlvs", bgp.ignore_unknown_sub_tlvs, parse::boolean);
      section.optional("multipath", bgp.multipath, parse::number<std::uint8_t>(1, max_multipath));
      section.optional("multipath-ignores-metric", bgp.multipath_ignores_metric, parse::boolean);
      section.optional("relearn-time", bgp.relearn_time,
                       parse::number<std::chrono::seconds>(1, 3600));
    }
    std::set<IpAddress> seen;
    section.tables("peer", [&](Section& inner) {
      const Peer& peer = bgp.peers.emplace_back(read_peer(inner, role));
      if (!inner.is_sound()) return;
      if (!seen.insert(peer.address).second) {
        inner.complain("address", "another peer has this address; remove one");
      } else if (peer.passive && !section.has("listen")) {
        inner.complain("passive", R"(nothing listens for it; set bgp.listen, as in ["[::]:179"])");
      }
    });
    if (role == Role::announcer && bgp.peers.empty()) {
      section.complain("peer", "there is nobody to announce to; add a [[bgp.peer]]");
    }
  });
}

}  // namespace segue::config
