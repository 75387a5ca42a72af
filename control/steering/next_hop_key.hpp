// Where a route, a local SID or a classifier rule sends its packets, before any of it is resolved.
#pragma once

#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "control/underlay/gateway.hpp"
#include "lib/net/drop_reason.hpp"
#include "lib/srv6/behavior.hpp"
#include "lib/srv6/service.hpp"

namespace segue::control {

enum class ResolvedNextHopId : std::uint64_t {};

/// A local SID. Its prefix is part of the key, so that each SID has a counter of its own.
struct OwnSid {
  Prefix prefix;
  LocalSid sid;

  friend bool operator==(const OwnSid&, const OwnSid&) = default;
};

/// An address that is reached over an SR Policy of one of the colors, or else over other routes.
struct RecursiveNextHop {
  struct StaticRoute {
    friend bool operator==(StaticRoute, StaticRoute) = default;
  };
  struct BgpRoute {
    friend bool operator==(BgpRoute, BgpRoute) = default;
  };
  /// While its policy is invalid, a rule leaves its packets to their routes.
  struct ClassifierRule {
    friend bool operator==(ClassifierRule, ClassifierRule) = default;
  };
  /// An OwnSid here is a binding SID. While its policy is invalid, it drops.
  using User = std::variant<StaticRoute, BgpRoute, ClassifierRule, OwnSid>;

  template <typename T>
  bool is_for() const {
    return std::holds_alternative<T>(user);
  }

  /// The address that must be reachable for the next hop to resolve.
  VrfAddress goal() const { return link_local ? link_local->in(vrf) : VrfAddress{address, vrf}; }
  /// Where the packets are routed while no policy takes them (RFC 9252, section 5).
  VrfAddress unsteered_goal() const {
    return service_sid ? VrfAddress{service_sid->address()} : goal();
  }

  IpAddress address{};
  VrfId vrf = default_vrf;
  std::optional<Gateway> link_local{};  ///< The same router's link-local address, if that is used.
  std::vector<RouteColor> colors{};     ///< The highest first.
  std::optional<Sid> service_sid{};
  SidExtent service_extent{};
  User user{};

  friend bool operator==(const RecursiveNextHop&, const RecursiveNextHop&) = default;
};

/// One or more neighbors, each on a known link: a kernel route, or a SID such as End.X.
struct DirectNextHop {
  Gateways gateways;
  VrfId vrf = default_vrf;
  std::optional<OwnSid> own_sid{};

  friend bool operator==(const DirectNextHop&, const DirectNextHop&) = default;
};

/// A connected subnet: each packet's destination is itself a neighbor on the interface.
struct ConnectedNextHop {
  InterfaceId interface;

  friend bool operator==(const ConnectedNextHop&, const ConnectedNextHop&) = default;
};

struct DiscardNextHop {
  DropReason reason;

  friend bool operator==(const DiscardNextHop&, const DiscardNextHop&) = default;
};

/// One of this node's own addresses.
struct HostNextHop {
  friend bool operator==(HostNextHop, HostNextHop) = default;
};

/// A SID such as End or End.DT4, after which the packet is looked up again.
struct LookupNextHop {
  OwnSid own_sid;

  friend bool operator==(const LookupNextHop&, const LookupNextHop&) = default;
};

/// BGP multipath: ECMP over other next hops.
struct MultipathNextHop {
  std::vector<ResolvedNextHopId> members;  ///< In ascending order.

  friend bool operator==(const MultipathNextHop&, const MultipathNextHop&) = default;
};

class NextHopKey {
 public:
  using Variant = std::variant<RecursiveNextHop, DirectNextHop, ConnectedNextHop, DiscardNextHop,
                               HostNextHop, LookupNextHop, MultipathNextHop>;
  struct Hash {
    std::size_t operator()(const NextHopKey& key) const;
  };

  NextHopKey() = default;
  template <std::convertible_to<Variant> Kind>
  NextHopKey(Kind kind) : variant_(std::move(kind)) {}

  const Variant& variant() const { return variant_; }
  /// Returns null if the key is of another kind.
  template <typename Kind>
  const Kind* as() const {
    return std::get_if<Kind>(&variant_);
  }

  // Each of these is empty, or null, for the kinds that have no such part.
  std::optional<IpAddress> address() const;
  std::span<const RouteColor> colors() const;
  std::optional<Sid> service_sid() const;
  std::optional<Service> service() const;
  const OwnSid* own_sid() const;
  std::span<const Gateway> gateways() const;
  std::span<const ResolvedNextHopId> members() const;

  friend bool operator==(const NextHopKey&, const NextHopKey&) = default;

 private:
  Variant variant_;
};

}  // namespace segue::control
