#include "control/api/show/items.hpp"
#include "control/bgp/session/speaker.hpp"
#include "control/headend.hpp"

namespace segue::show {
namespace {

Json describe(const Source& source, bgp::PeerIndex index) {
  const bgp::Peer& peer = source.speaker.peer(index);
  const bgp::PeerHistory& history = source.speaker.history(index);
  const control::AdjRibIn* rib_in = source.headend.importer().rib_in(index);
  const auto seconds_since = [](bgp::Time then) {
    return std::chrono::floor<std::chrono::seconds>(std::chrono::steady_clock::now() - then)
        .count();
  };
  Json item{{"address", to_string(peer.settings().name())},
            {"asn", peer.settings().asn},
            {"external", peer.settings().asn != source.config.node.asn},
            {"state", to_string(peer.state())},
            {"router_id", rib_in != nullptr ? Json(to_string(rib_in->session.remote_id)) : Json()},
            {"hold_time", rib_in != nullptr ? Json(rib_in->session.hold_time) : Json()},
            {"uptime_seconds", or_null(history.up_since, seconds_since)},
            {"sessions", history.sessions},
            {"updates", history.updates},
            {"malformed_updates", history.malformed_updates},
            {"last_error", history.last_error},
            {"authentication", or_null(peer.settings().key,
                                       [](const config::TcpKey& key) {
                                         return key.algorithm == config::TcpKey::Algorithm::md5
                                                    ? "tcp-md5"
                                                    : "tcp-ao";
                                       })},
            {"ttl_security", or_null(peer.settings().ttl_security, std::identity{})},
            {"graceful_restart", rib_in != nullptr && rib_in->session.restart},
            {"pending_exports", source.headend.exporter().pending(index)},
            {"next_hop", or_null(source.headend.exporter().next_hop(index),
                                 [](const IpAddress& address) { return to_string(address); })},
            {"ignored_sids", rib_in != nullptr ? rib_in->ignored_sids : 0}};
  for (std::size_t i = 0; i < history.deviations.size(); ++i)
    item["deviations"][bgp::deviation_names[i]] = history.deviations[i];
  for (const Family family : peer.settings().families) {
    item["families"].push_back(
        {{"name", to_string(family)},
         {"active", rib_in != nullptr && rib_in->supplies(family)},
         {"routes", rib_in != nullptr ? rib_in->routes[raw(family)] : 0},
         {"stale_routes",
          source.headend.importer().restart_helper().count(peer.settings().name(), family)},
         {"advertised", source.headend.exporter().advertised(index, family)},
         {"add_path", rib_in != nullptr && rib_in->session.add_path.contains(family)},
         {"end_of_rib", rib_in != nullptr && rib_in->complete.contains(family)}});
  }
  return item;
}

Cursor open_peer(const Source& source, const Filter& /*filter*/) {
  return index_cursor(source.speaker.size(), [source](std::size_t i) {
    return i < source.speaker.size() ? describe(source, i) : Json();
  });
}

std::string render_peer(const Json& peer) {
  std::string out =
      fill("Peer {}, AS {}: {}", peer, "address", "asn", "state") +
      fill_if(" for {} s", peer, "uptime_seconds") + fill_if(", router id {}", peer, "router_id") +
      fill_if(", hold time {} s", peer, "hold_time") + fill_if(", {}", peer, "authentication") +
      (peer.at("ttl_security").is_null()
           ? ""
           : fmt::format(", at most {} away", counted_field(peer, "ttl_security", "hop"))) +
      fmt::format("\n  {}, {}, {} malformed\n", counted_field(peer, "sessions", "session"),
                  counted_field(peer, "updates", "update"), text(peer.at("malformed_updates")));
  for (const Json& family : peer.at("families")) {
    out +=
        family.at("active").get<bool>()
            ? fmt::format("  {:<16}{}, {} advertised\n", text(family.at("name")),
                          counted_field(family, "routes", "route"), text(family.at("advertised")))
            : fill("  {:<16}not active\n", family, "name");
    if (family.at("add_path").get<bool>()) out += "    with ADD-PATH\n";
    if (family.at("stale_routes") != 0)
      out += fmt::format("    {} kept\n", counted_field(family, "stale_routes", "stale route is",
                                                        "stale routes are"));
  }
  out += fill_if("  its routes from here have the next hop {}\n", peer, "next_hop");
  if (peer.at("ignored_sids") != 0)
    out += fill("  service SIDs ignored, for lack of trust-sids: {}\n", peer, "ignored_sids");
  for (const auto& each : peer.at("deviations").items()) {
    if (each.value() != 0)
      out += fmt::format("  updates accepted with {}: {}\n", each.key(), text(each.value()));
  }
  return out + fill_if("  last error: {}\n", peer, "last_error");
}

}  // namespace

const Topic peer_topic{"peer", "BGP peers and their sessions", Topic::Shape::list, open_peer,
                       render_peer};

}  // namespace segue::show
