#pragma once

#include <memory>

#include "control/fib/installer.hpp"
#include "lib/process/run_dir.hpp"
#include "lib/ring/channel.hpp"

namespace segue::control {

/// The connection to one data plane process. It sends the installer's batches over the ring and
/// passes the acknowledgments back. It never blocks.
class DataplaneLink : Pinned {
 public:
  static Result<std::unique_ptr<DataplaneLink>> attach(const RunDir& run_dir,
                                                       const FibInputs& inputs, RouteTable& routes);

  /// Whether a newer data plane has replaced the one that this link is attached to.
  bool is_orphaned() const { return ring_.is_orphaned(ring_path_); }

  /// Reads the acknowledgments, and sends as much of the batch as the ring has room for.
  void exchange();

  /// Whether a batch is in flight.
  bool is_waiting() const { return !batch_.ends.empty(); }

  /// Starts the next batch. No batch may be in flight.
  void begin_batch(Budget& budget, bool routes_settled);

  std::size_t ring_depth() const { return ring_.depth(); }

  Installer& installer() { return installer_; }
  const Installer& installer() const { return installer_; }
  const stats::StatsFile& stats() const { return stats_; }

 private:
  DataplaneLink(std::string ring_path, ring::Producer ring, stats::StatsFile stats,
                const FibInputs& inputs, RouteTable& routes)
      : ring_path_(std::move(ring_path)),
        ring_(std::move(ring)),
        stats_(std::move(stats)),
        installer_(inputs, routes, stats_) {}

  void push();

  std::string ring_path_;
  ring::Producer ring_;
  stats::StatsFile stats_;
  Installer installer_;

  TransactionBatch batch_;
  /// The ring positions of the batch's transactions that have been sent.
  std::vector<ring::Position> positions_;
  std::vector<Refused> refused_;
};

}  // namespace segue::control
