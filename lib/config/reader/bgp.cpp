// Reads the [bgp] section. Each [[bgp.peer]] is read by peer.cpp.

#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

/// Types up to 16, and type 20, are assigned in RFC 9012 or RFC 9830.
Result<std::uint8_t> parse_constituent_type(const Value& value) {
  auto type = parse::number<std::uint8_t>(17, 127)(value);
  if (!type || *type == 20) return fail("an unassigned sub-TLV type: 17 to 127, but not 20");
  return type;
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
    section.add_error("link-state-composite", "two link-state TLVs have one type; change one");
}

/// TOML integers stop below 2^63, so larger values are written as strings.
Result<std::uint64_t> parse_instance(const Value& value) {
  if (const auto* number = value.as<std::int64_t>(); number != nullptr && *number >= 0)
    return *number;
  const auto* text = value.as<std::string>();
  if (const auto number = parse_number<std::uint64_t>(text != nullptr ? *text : "")) return *number;
  return fail("a number of up to 64 bits, in quotes if it is 2^63 or more");
}

void read_route_selection(Section& section, Bgp& bgp) {
  section.optional("multipath", bgp.multipath, parse::number<std::uint8_t>(1, max_multipath));
  section.optional("multipath-ignores-metric", bgp.multipath_ignores_metric, parse::boolean);
  section.optional("next-hop-tracking", bgp.next_hop_tracking, parse::boolean);
}

/// Checks that `peer` does not conflict with one of the `earlier` peers in the file.
void check_peer_conflicts(Section& section, const Peer& peer,
                          const std::multimap<IpAddress, Peer>& earlier) {
  for (auto [each, end] = earlier.equal_range(peer.address); each != end; ++each) {
    const Peer& other = each->second;
    if (other.zone == peer.zone || other.zone.empty() || peer.zone.empty() ||
        !needs_a_zone(peer.address))
      return section.add_error("address", "another peer has this address; remove one");
    if (other.key || peer.key) {
      return section.add_error(
          "address",
          "Linux keeps one password for an address, and a peer on another link "
          "has this one too; give each link's peer an address of its own");
    }
  }
}

}  // namespace

void read_bgp(Section& file, Config& config, Role role) {
  file.table("bgp", [&, &bgp = config.bgp](Section& section) {
    section.list("listen", bgp.listen, parse::socket_address);
    if (std::ranges::any_of(bgp.listen, needs_a_zone, &SocketAddress::address)) {
      config.notices.push_back(section.cannot_work(
          "listen", R"(a link-local address cannot be listened on; use "[::]:179")"));
    }
    section.table("code-points", [&](Section& inner) { read_code_points(inner, bgp.code_points); });
    if (role == Role::headend) {
      section.optional("ignore-unknown-sub-tlvs", bgp.ignore_unknown_sub_tlvs, parse::boolean);
      read_route_selection(section, bgp);
      section.optional("link-state-instance", bgp.link_state_instance, parse_instance);
      section.optional("relearn-time", bgp.relearn_time,
                       parse::number<std::chrono::seconds>(1, 3600));
    }
    std::multimap<IpAddress, Peer> seen;
    section.tables("peer", [&](Section& inner) {
      const Peer& peer = bgp.peers.emplace_back(read_peer(inner, config, role));
      if (!inner.is_valid()) return;
      check_peer_conflicts(inner, peer, seen);
      seen.emplace(peer.address, peer);
      if (peer.passive && !section.has("listen")) {
        inner.add_error("passive", R"(nothing listens for it; set bgp.listen, as in ["[::]:179"])");
      }
    });
    if (role == Role::headend && !bgp.peers.empty() && !section.has("next-hop-tracking")) {
      config.notices.push_back(section.suggestion(
          "next-hop-tracking",
          "a dead PE's service routes stay in use while a summary covers their SIDs; set this to "
          "true"));
    }
    if (role == Role::announcer && bgp.peers.empty()) {
      section.add_error("peer", "there is nobody to announce to; add a [[bgp.peer]]");
    }
  });
}

}  // namespace segue::config
