// The CLI's side of the data plane's desk.
#pragma once

#include "control/cli/common/commands.hpp"
#include "lib/trace/channel.hpp"

namespace segue::cli {

/// An interface, as the data plane knows it.
struct Place {
  PortId port{};
  std::uint16_t vlan = 0;
  MacAddress mac{};
};

Result<Place> find_place(const RunDir& run_dir, const std::string& interface);

/// Has the control process put it into words.
Result<show::Json> narrate(const RunDir& run_dir, const trace::Passage& passage);

class Visit {
 public:
  /// One visit for each purpose can be under way. A second waits for a little while.
  static Result<Visit> begin(const RunDir& run_dir, std::string_view purpose);

  Result<trace::Passage> rehearse(PortId port, ByteView frame) const;

  /// Calls `take` with records, oldest first, until the count, the timeout, SIGINT or SIGTERM. It
  /// says on standard error when it has begun, and how many it has missed.
  Result<> record(trace::Order order, const RecordOptions& limits,
                  const std::function<Result<>(const trace::Record&)>& take) const;

 private:
  Visit(RunDir run_dir, Descriptor lock, trace::Desk desk)
      : run_dir_(std::move(run_dir)), lock_(std::move(lock)), desk_(std::move(desk)) {}

  Result<> await(const std::function<bool()>& is_done) const;
  void place(trace::Order order) const;
  trace::Lane* oldest(std::uint32_t serial) const;
  std::uint64_t lost() const;

  RunDir run_dir_;
  Descriptor lock_;
  trace::Desk desk_;
};

}  // namespace segue::cli
