// A snapshot of the SR database, indexed for path computation. It is immutable, so a computation or
// a `show` command can use it across many slices of work. build_graph() makes one.
//
// A LAN becomes an edge between each pair of its routers, so that no search meets a pseudonode and
// every edge has an IGP metric of 1 or more.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <span>
#include <vector>

#include "control/srdb/topology_source.hpp"
#include "lib/net/prefix_map.hpp"

namespace segue::srdb {

using Vertex = std::uint32_t;
using EdgeIndex = std::uint32_t;
using Cost = std::uint64_t;

/// The weight of an excluded edge, and the distance to an unreachable vertex.
inline constexpr Cost infinite_cost = Cost{1} << 60;

inline constexpr std::size_t max_lan_routers = 256;
inline constexpr std::size_t max_edges = 4'000'000;

/// The total metrics of part of a path, by metric type. An unknown metric is `infinite_cost`.
struct Totals : std::array<Cost, Intent::metric_types> {
  friend Totals operator+(Totals a, const Totals& b) {
    for (std::size_t i = 0; i < a.size(); ++i) a[i] = std::min(a[i] + b[i], infinite_cost);
    return a;
  }
};

struct Node {
  const std::string& name() const {
    return record != nullptr && !record->name.empty() ? record->name : id->router;
  }

  const NodeId* id = nullptr;
  /// Null if only link, prefix or SID records name the node.
  const NodeRecord* record = nullptr;
  std::vector<const PrefixRecord*> prefixes{};
  std::vector<const AdvertisedSid*> sids{};
  const AdvertisedSid* end_sid = nullptr;  ///< The End SID that computed lists use.
  bool is_headend = false;
  bool is_overloaded = false;
};

/// A link as it was advertised.
struct Link {
  const LinkRecord* record = nullptr;
  Vertex from = 0;
  Vertex to = 0;
  std::string_view invalid_reason{};  ///< Why no path may use the link. Empty if it is usable.
};

/// A directed adjacency between two routers.
struct Edge {
  /// The addresses of `to` on this link.
  std::span<const IpAddress> neighbor_addresses() const {
    return across_lan != nullptr ? across_lan->local_addresses : link->remote_addresses;
  }

  Vertex from = 0;
  Vertex to = 0;
  Totals metrics{};
  const LinkRecord* link = nullptr;
  const LinkRecord* across_lan = nullptr;  ///< On a LAN, the link from `to` to the pseudonode.
  const AdvertisedSid* sid = nullptr;      ///< The End.X SID that computed lists use.
};

/// The two fields of an Edge that searches read most. An arc is an eighth of an edge's size, so the
/// arcs of a large graph still fit in the CPU's cache.
struct Arc {
  Vertex to = 0;
  std::uint32_t igp_metric = 0;
};

class Graph : Pinned {
 public:
  using Vertices = absl::InlinedVector<Vertex, 2>;

  const std::vector<Node>& nodes() const { return nodes_; }
  const std::vector<Link>& links() const { return links_; }
  const std::vector<Edge>& edges() const { return edges_; }

  /// This headend's nodes: one for each IGP domain that it is in.
  const std::vector<Vertex>& headends() const { return headends_; }

  std::span<const Edge> edges_from(Vertex node) const { return part(edges_, first_edge_, node); }
  std::span<const Arc> arcs_from(Vertex node) const { return part(arcs_, first_edge_, node); }
  std::span<const EdgeIndex> edges_into(Vertex node) const {
    return part(incoming_, first_incoming_, node);
  }

  /// An edge and its arc have the same index.
  std::size_t index_of(const Edge& edge) const {
    return static_cast<std::size_t>(&edge - edges_.data());
  }
  std::size_t index_of(const Arc& arc) const {
    return static_cast<std::size_t>(&arc - arcs_.data());
  }

  /// Returns the nodes that have the address as a router id. If there are none, returns the nodes
  /// that advertise it as a host prefix or in a locator.
  Vertices owners_of(const IpAddress& address) const;

  /// Returns the nodes that advertise the SID, as a node SID or an adjacency SID.
  Vertices advertisers_of(const Sid& sid) const;

  /// If no algorithm is given, these prefer strict shortest path to the default algorithm (RFC
  /// 9256, section 4). They return null if there is no suitable SID.
  const AdvertisedSid* end_sid(Vertex node, std::optional<std::uint8_t> algorithm = {}) const;
  const AdvertisedSid* end_x_sid(const Edge& edge,
                                 std::optional<std::uint8_t> algorithm = {}) const;

  /// Returns the edge of an End.X SID, or null for any other SID.
  const Edge* edge_of(const Sid& sid) const;

  /// Returns the edges whose local interface has the address.
  std::vector<const Edge*> edges_at(const IpAddress& address) const;

  /// Frees most of the graph's memory in slices, which the destructor would do in one long call.
  /// The graph is then fit only to be destroyed.
  Task<> release();

 private:
  friend class GraphBuilder;

  template <typename Element>
  static std::span<const Element> part(const std::vector<Element>& all,
                                       const std::vector<EdgeIndex>& first, Vertex node) {
    return {all.data() + first[node], all.data() + first[node + 1]};
  }

  RecordList records_;
  std::vector<Node> nodes_;
  std::vector<Link> links_;  ///< Sorted by `from`.
  std::vector<Edge> edges_;  ///< Sorted by `from`.
  std::vector<Arc> arcs_;
  std::vector<EdgeIndex> first_edge_;  ///< By node, with one more entry for the end.
  std::vector<EdgeIndex> incoming_;    ///< The edges, sorted by `to`.
  std::vector<EdgeIndex> first_incoming_;
  std::vector<Vertex> headends_;
  absl::flat_hash_map<IpAddress, Vertices> by_router_id_;
  PrefixMap<Vertices> by_prefix_;
  // These two have an entry for each link. A B-tree grows by one small node at a time, while a hash
  // table of that size would take many milliseconds to rehash, or even to have its pages mapped.
  absl::btree_map<IpAddress, Vertices> by_sid_;
  absl::btree_map<IpAddress, Vertices> by_interface_;
};

}  // namespace segue::srdb
