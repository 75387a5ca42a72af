// The [[vrf]] and [[route]] sections.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lib/bgp/service_sid.hpp"
#include "lib/bgp/vpn.hpp"
#include "lib/net/port.hpp"
#include "lib/srv6/service.hpp"

namespace segue::config {

struct Vrf {
  std::string name = "default";
  /// The network namespace of the VRF's TAPs. Empty for Segue's own namespace.
  std::string netns{};
  std::vector<RouteTarget> import_targets{};
  std::vector<RouteTarget> export_targets{};  ///< Empty if the VRF advertises no routes.
  RouteDistinguisher distinguisher{};
  std::vector<RouteColor> colors{};
  /// The local SID advertised with the VRF's routes, indexed by IpFamily.
  std::array<std::optional<ServiceSid>, 2> sids{};
};

/// The BGP attributes that an announcer sends with a route, besides the next hop and colors.
struct Advertisement {
  std::optional<RouteDistinguisher> distinguisher{};  ///< If set, the route is a VPN route.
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
  std::vector<RouteColor> colors{};            ///< Sorted, highest first.
  VrfId vrf = default_vrf;
  std::optional<Sid> service_sid{};
  SidExtent service_extent{};
  std::shared_ptr<const Advertisement> advertisement{};  ///< Null in a headend's file.
};

}  // namespace segue::config
