// What a controller advertises (draft-ramasamy-idr-sr-policy-composite-perflow, section 6.1).
#pragma once

#include <map>
#include <string>
#include <vector>

#include "control/bgp/codec/update.hpp"
#include "lib/config/config.hpp"

namespace segue::announce {

/// The candidate paths and routes of one file, by NLRI.
struct Catalog {
  static Catalog of(const config::Config& config);

  struct Path {
    Bytes tunnel;
    std::vector<RouterId> route_targets;
    unsigned level = 0;  ///< Above that of every path of its constituents.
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

struct Messages {
  Bytes bytes;
  std::size_t paths = 0;
  std::size_t routes = 0;
  std::size_t withdrawn = 0;
  std::vector<std::string> unsent;  ///< What this peer cannot take, and why.
};

/// The UPDATEs that take a peer from one catalog to another, for the session's families. They make
/// before they break: constituents, then parents, then routes, and withdrawals last, in reverse.
Messages encode_changes(const Catalog& before, const Catalog& after, const bgp::Session& session,
                        const IpAddress& local_address);

}  // namespace segue::announce
