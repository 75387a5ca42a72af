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

Peer read_peer(Section& section) {
  Peer peer;
  section.required("address", peer.address, parse::unicast_address);
  section.required("asn", peer.asn, parse::asn);
  section.optional("port", peer.port, parse::number<std::uint16_t>(1, 65535));
  section.optional("passive", peer.passive, parse::boolean);
  section.optional("local-address", peer.local_address, parse::unicast_address);
  section.optional("hold-time", peer.hold_time, parse_hold_time);
  section.optional("connect-retry", peer.connect_retry,
                   parse::number<std::chrono::seconds>(1, 3600));

  std::vector<Family> families(known_families.size());
  std::ranges::transform(known_families, families.begin(), &FamilyInfo::family);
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
}

}  // namespace

void read_bgp(Section& file, Config& config, Role role) {
  file.table("bgp", [&, &bgp = config.bgp](Section& section) {
    section.list("listen", bgp.listen, parse::socket_address);
    section.table("code-points", [&](Section& inner) { read_code_points(inner, bgp.code_points); });
    if (role == Role::headend) {
      section.optional("ignore-unknown-sub-tlvs", bgp.ignore_unknown_sub_tlvs, parse::boolean);
      section.optional("relearn-time", bgp.relearn_time,
                       parse::number<std::chrono::seconds>(1, 3600));
    }
    std::set<IpAddress> seen;
    section.tables("peer", [&](Section& inner) {
      const Peer& peer = bgp.peers.emplace_back(read_peer(inner));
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
