// The graceful-restart helper, which decides how long the routes of an ended session are retained
// (RFC 4724, section 4.2; RFC 8538, section 4.1; RFC 9494, section 4.2). It reads no clock.
#pragma once

#include <functional>

#include "control/bgp/rib/best_path.hpp"
#include "control/bgp/session/peer.hpp"

namespace segue::control {

class GracefulRestartHelper {
 public:
  /// Called after a family has been removed from an Adj-RIB-In, or has become long-lived stale.
  using Changed = std::function<void(AdjRibIn& rib_in, Family family)>;

  explicit GracefulRestartHelper(Changed changed) : changed_(std::move(changed)) {}

  /// Retains the routes of a session that ended gracefully, for as long as the peer asked.
  void retain(const std::shared_ptr<AdjRibIn>& rib_in, const config::GracefulRestart& settings,
              bgp::Time now);

  /// Called for a new session. Drops the stale families for which the peer has not preserved
  /// forwarding state, and records the Adj-RIBs-In that remain in `fresh.predecessors`.
  void resume(AdjRibIn& fresh, std::chrono::seconds stale_time, bgp::Time now);

  /// Drops the peer's stale routes of one family, or of all families if none is given.
  void drop(const ScopedAddress& peer, std::optional<Family> family = {});

  void tick(bgp::Time now);
  bool is_empty() const { return stale_.empty(); }

  /// Returns the number of stale routes retained.
  std::size_t count(const ScopedAddress& peer, Family family) const;

 private:
  struct StaleFamily {
    bool is_long_lived() const { return rib_in->long_lived.contains(family); }

    std::shared_ptr<AdjRibIn> rib_in;
    Family family;
    bgp::Time until;
    std::chrono::seconds long_lived_time;  ///< The long-lived period that follows `until`.
    bool has_resumed = false;
  };

  void drop_if(const auto& test);

  Changed changed_;
  std::vector<StaleFamily> stale_;
};

}  // namespace segue::control
