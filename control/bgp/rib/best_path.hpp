// BGP's decision process (RFC 4271, section 9.1.2; RFC 4456, section 9).
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <memory>
#include <span>

#include "control/bgp/codec/attributes.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "control/bgp/rib/interior_cost.hpp"
#include "lib/config/bgp.hpp"
#include "lib/net/port.hpp"

namespace segue::control {

/// One session's supply of routes. When the session ends, its families are gone at once, or after a
/// graceful restart has run its course; its routes are swept later.
struct AdjRibIn {
  ScopedAddress address;
  bgp::Session session;
  config::PeerLimits limits{};
  std::array<std::size_t, known_families.size()> routes{};  ///< Held now, by family.
  Families complete{};                                      ///< End-of-RIB has come.
  std::size_t composite_paths = 0;
  std::uint64_t ignored_sids = 0;  ///< Routes that came with a service SID that is not trusted.
  bool has_ended = false;
  Families long_lived{};  ///< Kept past the restart time (RFC 9494).
  std::vector<std::shared_ptr<AdjRibIn>>
      predecessors{};  ///< The same peer's, which may still have routes.

  /// By IpFamily: the VRFs that each VPN route went into, since a withdrawal has no Route Target.
  using Imports = absl::flat_hash_map<std::tuple<RouteDistinguisher, Prefix, bgp::PathId>,
                                      std::shared_ptr<const std::vector<VrfId>>>;
  std::array<Imports, 2> imports{};

  bool supplies(Family family) const { return session.families.contains(family); }
};

/// What the decision process reads of a route.
struct Rank {
  static Rank of(const bgp::Attributes& attributes, std::shared_ptr<AdjRibIn> rib_in,
                 Family family = {});

  bool is_long_lived() const { return rib_in->long_lived.contains(family); }
  bool is_gone() const { return !rib_in->supplies(family) || (has_no_llgr && is_long_lived()); }

  std::shared_ptr<AdjRibIn> rib_in;
  Family family{};
  bool has_llgr_stale = false;  ///< The community, as is the next.
  bool has_no_llgr = false;
  std::uint32_t local_pref = 100;
  std::uint32_t as_path_length = 0;
  bgp::Origin origin = bgp::Origin::igp;
  std::uint32_t neighbor_asn = 0;
  std::uint32_t med = 0;
  std::uint32_t router_id = 0;
  std::uint32_t cluster_list_length = 0;
};

/// Sets apart the routes that one peer has for one prefix.
struct PathName {
  std::optional<RouteDistinguisher> distinguisher{};  ///< Of a VPN route.
  bgp::PathId id{};                                   ///< 0 without ADD-PATH.

  friend auto operator<=>(const PathName&, const PathName&) = default;
};

struct RankedPath {
  const Rank* rank = nullptr;
  InteriorCost interior_cost{};
  PathName name{};
};

using RankedPaths = absl::InlinedVector<RankedPath, 4>;

/// Leaves, of one or more, the best and those that may share its traffic: they differ from it no
/// sooner than in their interior cost. The best comes first, and the order of arrival plays no
/// part, though MEDs are not all comparable.
void keep_best_paths(RankedPaths& ranked_paths);

}  // namespace segue::control
