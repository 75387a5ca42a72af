// BGP's decision process (RFC 4271, section 9.1.2; RFC 4456, section 9).
#pragma once

#include <absl/container/inlined_vector.h>

#include <memory>
#include <span>

#include "control/base/sharded_map.hpp"
#include "control/bgp/codec/attributes.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "control/bgp/rib/interior_cost.hpp"
#include "lib/config/bgp.hpp"
#include "lib/net/port.hpp"

namespace segue::control {

/// The state and counts for the routes received on one session. When the session ends, its families
/// are removed, either at once or when graceful restart expires. The routes are swept out later.
struct AdjRibIn {
  ScopedAddress address;
  bgp::Session session;
  config::PeerLimits limits{};
  std::array<std::size_t, known_families.size()> routes{};  ///< Current count, by family.
  Families complete{};  ///< The families whose End-of-RIB has arrived.
  std::size_t composite_paths = 0;
  std::uint64_t ignored_sids = 0;  ///< Routes received with an untrusted service SID.
  bool has_ended = false;
  Families long_lived{};  ///< The families retained past the restart time (RFC 9494).
  /// Earlier sessions with the same peer that may still have stale routes.
  std::vector<std::shared_ptr<AdjRibIn>> predecessors{};

  /// The VRFs that each VPN route was imported into, because a withdrawal carries no Route Target.
  /// `imports` is indexed by IpFamily.
  using Imports = ShardedMap<std::tuple<RouteDistinguisher, Prefix, bgp::PathId>,
                             std::shared_ptr<const std::vector<VrfId>>>;
  std::array<Imports, 2> imports{};

  bool supplies(Family family) const { return session.families.contains(family); }
};

/// The attributes of a route that best-path selection compares.
struct Rank {
  static Rank of(const bgp::Attributes& attributes, std::shared_ptr<AdjRibIn> rib_in,
                 Family family = {});

  bool is_long_lived() const { return rib_in->long_lived.contains(family); }
  bool is_gone() const { return !rib_in->supplies(family) || (has_no_llgr && is_long_lived()); }

  std::shared_ptr<AdjRibIn> rib_in;
  Family family{};
  bool has_llgr_stale = false;  ///< The route has the LLGR_STALE community.
  bool has_no_llgr = false;
  std::uint32_t local_pref = 100;
  std::uint32_t as_path_length = 0;
  bgp::Origin origin = bgp::Origin::igp;
  std::uint32_t neighbor_asn = 0;
  std::uint32_t med = 0;
  std::uint32_t router_id = 0;
  std::uint32_t cluster_list_length = 0;
};

/// Distinguishes the paths that one peer has for the same prefix.
struct PathName {
  std::optional<RouteDistinguisher> distinguisher{};  ///< Set for a VPN route.
  bgp::PathId id{};                                   ///< 0 without ADD-PATH.

  friend auto operator<=>(const PathName&, const PathName&) = default;
};

struct RankedPath {
  const Rank* rank = nullptr;
  InteriorCost interior_cost{};
  PathName name{};
};

using RankedPaths = absl::InlinedVector<RankedPath, 4>;

/// Keeps only the best path, which comes first, and the paths eligible for multipath: those that
/// tie with it on every step before the interior cost. `ranked_paths` must not be empty. The result
/// does not depend on the order of arrival, even though not all MEDs are comparable.
void keep_best_paths(RankedPaths& ranked_paths);

}  // namespace segue::control
