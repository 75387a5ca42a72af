// Takes what the peers say into the two RIBs.
#pragma once

#include "control/bgp/update.hpp"
#include "control/rib/policy_rib.hpp"
#include "control/rib/route_table.hpp"

namespace segue::control {

class Importer : Pinned {
 public:
  /// Of a route's colors, the highest ones count.
  static constexpr std::size_t max_colors = 16;

  Importer(const config::Bgp& settings, SteeringTable& steerings, RouteTable& routes,
           PolicyRib& policies);

  void session_up(std::size_t peer, const bgp::Session& session);
  void session_down(std::size_t peer);
  void family_lost(std::size_t peer, Family family);

  /// Applies all that is sound in an UPDATE. The error is one line on what was not, and why.
  Result<> update(std::size_t peer, const bgp::Update& update);

  /// Null while the session is down.
  const Feed* feed(std::size_t peer) const { return feeds_[peer].get(); }

  /// Whether every peer has sent End-of-RIB for all its families.
  bool has_heard_all() const;

 private:
  void withdraw(const bgp::Nlri& nlri, const Feed& feed);
  void import_routes(const bgp::Announcement& announcement, const bgp::Attributes& attributes,
                     Rank rank);
  Result<> import_policies(const bgp::Announcement& announcement, const bgp::Attributes& attributes,
                           const Rank& rank);

  config::Bgp settings_;
  SteeringTable& steerings_;
  RouteTable& routes_;
  PolicyRib& policies_;
  std::vector<std::shared_ptr<Feed>> feeds_;
};

}  // namespace segue::control
