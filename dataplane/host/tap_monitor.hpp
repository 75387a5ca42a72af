// Others change the TAPs: udev gives a new one a MAC address of its own, and operators and network
// managers do much else. This thread puts back a MAC address or an MTU, makes a deleted TAP again,
// and reports what it must not undo, such as a TAP that was put into a bond.
#pragma once

#include <absl/container/flat_hash_set.h>

#include <chrono>
#include <thread>

#include "dataplane/host/taps.hpp"
#include "lib/host/links.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

class TapMonitor : Pinned {
 public:
  static Result<std::unique_ptr<TapMonitor>> start(const config::DataplaneConfig& config,
                                                   Taps& taps, const stats::StatsFile& stats);

 private:
  using Clock = std::chrono::steady_clock;

  /// One namespace that has TAPs.
  struct Watch {
    VrfId vrf;
    host::Netlink notifications;
    absl::flat_hash_set<unsigned> changed{};  ///< The kernel's indexes.
    bool may_all_have_changed = true;

    bool is_due() const { return may_all_have_changed || !changed.empty(); }
  };

  class Links;

  TapMonitor(const config::DataplaneConfig& config, Taps& taps, const stats::StatsFile& stats)
      : config_(config), taps_(taps), stats_(stats) {}

  void run(const std::stop_token& stop);
  void await_changes();
  Result<> check(const Watch& watch);
  Result<> repair(host::Netlink& netlink, InterfaceId id, const host::LinkInfo* tap);
  void report(InterfaceId id, const std::string& reason, const std::string& warning);

  const config::DataplaneConfig& config_;
  Taps& taps_;
  const stats::StatsFile& stats_;
  std::vector<Watch> watches_;
  Descriptor poller_;
  std::jthread thread_;
};

}  // namespace segue::dataplane
