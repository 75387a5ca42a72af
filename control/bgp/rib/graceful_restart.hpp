// The helper's side of graceful restart: how long the routes of a session that has ended are kept
// (RFC 4724, section 4.2; RFC 8538, section 4.1; RFC 9494, section 4.2). It reads no clock.
#pragma once

#include <functional>

#include "control/bgp/rib/best_path.hpp"
#include "control/bgp/session/peer.hpp"

namespace segue::control {

class GracefulRestartHelper {
 public:
  /// Called once a feed has lost a family, or that has become long-lived.
  using Changed = std::function<void(AdjRibIn& rib_in, Family family)>;

  explicit GracefulRestartHelper(Changed changed) : changed_(std::move(changed)) {}

  /// Keeps what the peer has asked for, of a feed whose session has ended gracefully.
  void retain(const std::shared_ptr<AdjRibIn>& rib_in, const config::GracefulRestart& settings,
              bgp::Time now);

  /// Drops what the new session does not vouch for, and gives the feed its predecessors.
  void resume(AdjRibIn& fresh, std::chrono::seconds stale_time, bgp::Time now);

  /// With no family, all of them.
  void drop(const ScopedAddress& peer, std::optional<Family> family = {});

  void tick(bgp::Time now);
  bool is_empty() const { return kept_.empty(); }

  /// How many routes are kept.
  std::size_t count(const ScopedAddress& peer, Family family) const;

 private:
  struct Kept {
    bool is_long_lived() const { return rib_in->long_lived.contains(family); }

    std::shared_ptr<AdjRibIn> rib_in;
    Family family;
    bgp::Time until;
    std::chrono::seconds long_lived_time;  ///< What is still to come after that.
    bool has_resumed = false;
  };

  void drop_if(const auto& test);

  Changed changed_;
  std::vector<Kept> kept_;
};

}  // namespace segue::control
