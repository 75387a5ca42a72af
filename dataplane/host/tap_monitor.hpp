// A thread that undoes outside changes to the TAPs. udev gives a new TAP a different MAC address,
// and operators and network managers make other changes. The thread restores the MAC address and
// MTU, recreates a deleted TAP, and reports what it must not undo, such as adding a TAP to a bond.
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
    absl::flat_hash_set<unsigned> changed{};  ///< The ifindexes of interfaces that have changed.
    bool needs_full_check = true;

    bool is_due() const { return needs_full_check || !changed.empty(); }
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
