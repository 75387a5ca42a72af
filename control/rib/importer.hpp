// Takes what the peers say into the two RIBs.
#pragma once

#include <functional>

#include "control/rib/policy_rib.hpp"
#include "control/rib/route_import.hpp"

namespace segue::control {

class Importer : Pinned {
 public:
  using Observer = std::function<void(const bgp::Nlri& nlri, const Verdict& verdict)>;

  Importer(const config::Config& config, SteeringTable& steerings, RouteTable& routes,
           PolicyRib& policies);

  void session_up(std::size_t peer, const bgp::Session& session);
  void session_down(std::size_t peer);
  void family_lost(std::size_t peer, Family family);

  /// Applies all that is sound in an UPDATE. The error is one line on what was not, and why.
  /// An observer hears of each NLRI: the withdrawn ones, and then the others, in their order.
  Result<> update(std::size_t peer, const bgp::Update& update, const Observer& observer = {});

  /// Null while the session is down.
  const Feed* feed(std::size_t peer) const { return feeds_[peer].get(); }

  /// Whether every peer has sent End-of-RIB for all its families.
  bool has_heard_all() const;

 private:
  void withdraw(const bgp::Nlri& nlri, Feed& feed);
  void import(const bgp::Announcement& announcement, const bgp::Attributes& attributes,
              const Rank& rank, auto note);
  Verdict take(const bgp::PolicyNlri& nlri, const Rank& rank, const bgp::PolicyRoute& route);

  const config::Bgp& settings_;
  RouteTable& routes_;
  RouteImport route_import_;
  PolicyRib& policies_;
  std::vector<std::shared_ptr<Feed>> feeds_;
};

}  // namespace segue::control
