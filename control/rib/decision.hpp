// BGP's decision process (RFC 4271, section 9.1.2; RFC 4456, section 9).
#pragma once

#include <memory>
#include <span>

#include "control/bgp/attributes.hpp"

namespace segue::control {

/// One session's supply of routes. When the session ends, its families are gone at once, and its
/// routes are swept later.
struct Feed {
  std::size_t peer = 0;
  IpAddress address;
  bgp::Session session;
  std::array<std::size_t, known_families.size()> routes{};  ///< Held now, by family.
  Families complete{};                                      ///< End-of-RIB has come.

  bool supplies(Family family) const { return session.families.contains(family); }
};

/// What the decision process reads of a route.
struct Rank {
  static Rank of(const bgp::Attributes& attributes, std::shared_ptr<Feed> feed);

  std::shared_ptr<Feed> feed;
  std::uint32_t local_pref = 100;
  std::uint32_t as_path_length = 0;
  bgp::Origin origin = bgp::Origin::igp;
  std::uint32_t neighbor_asn = 0;
  std::uint32_t med = 0;
  std::uint32_t router_id = 0;
  std::uint32_t cluster_list_length = 0;
};

/// The best of one or more. It does not depend on their order, though MEDs are not all comparable.
const Rank* best_of(std::span<const Rank*> contenders);

}  // namespace segue::control
