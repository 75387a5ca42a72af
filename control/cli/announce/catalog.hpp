// The candidate paths and routes that `segue announce` advertises as a controller, and the UPDATEs
// that carry them (draft-ramasamy-idr-sr-policy-composite-perflow, section 6.1).
#pragma once

#include <map>
#include <string>
#include <vector>

#include "control/bgp/codec/update.hpp"
#include "lib/config/config.hpp"

namespace segue::announce {

/// The candidate paths and routes of one configuration file, by NLRI.
struct Catalog {
  static Catalog of(const config::Config& config);

  struct Path {
    Bytes tunnel;
    std::vector<RouterId> route_targets;
    unsigned level = 0;  ///< Nesting level: higher than that of every path of its constituents.
  };

  struct Route {
    IpAddress next_hop;
    std::vector<RouteColor> colors;
    config::Advertisement advertisement;

    friend auto operator<=>(const Route&, const Route&) = default;
  };

  std::map<bgp::PolicyNlri, Path> paths;
  std::map<std::pair<std::optional<RouteDistinguisher>, Prefix>, Route> routes;
};

/// Encoded UPDATEs, and counts of the NLRI in them.
struct Messages {
  Bytes bytes;
  std::size_t paths = 0;
  std::size_t routes = 0;
  std::size_t withdrawn = 0;
  std::vector<std::string> unsent;  ///< The NLRI that cannot be encoded for this peer, and why.
};

/// Encodes the UPDATEs that take a peer from one catalog to another, for the session's families.
/// The order is make-before-break: constituents, then their parents, then routes. Withdrawals come
/// last, in the reverse order.
Messages encode_changes(const Catalog& before, const Catalog& after, const bgp::Session& session,
                        const IpAddress& local_address);

}  // namespace segue::announce
