// The CLI's side of the data plane's desk.
#pragma once

#include "control/cli/common/commands.hpp"
#include "lib/trace/channel.hpp"

namespace segue::cli {

/// An interface, as the data plane knows it.
struct InterfaceLocation {
  PortId port{};
  std::uint16_t vlan = 0;
  MacAddress mac{};
};

Result<InterfaceLocation> locate_interface(const RunDir& run_dir, const std::string& interface);

/// Has the control process put it into words.
Result<show::Json> describe_record(const RunDir& run_dir, const trace::TraceRecord& trace_record);

class TraceClient {
 public:
  /// One visit for each purpose can be under way. A second waits for a little while.
  static Result<TraceClient> begin(const RunDir& run_dir, std::string_view purpose);

  Result<trace::TraceRecord> dry_run(PortId port, ByteView frame) const;

  /// Calls `take` with records, oldest first, until the count, the timeout, SIGINT or SIGTERM. It
  /// says on standard error when it has begun, and how many it has missed.
  Result<> record(trace::TraceFilter filter, const RecordOptions& limits,
                  const std::function<Result<>(const trace::Sample&)>& take) const;

 private:
  TraceClient(RunDir run_dir, Descriptor lock, trace::TraceChannel trace_channel)
      : run_dir_(std::move(run_dir)), lock_(std::move(lock)), channel_(std::move(trace_channel)) {}

  Result<> await(const std::function<bool()>& is_done) const;
  void place(trace::TraceFilter filter) const;
  trace::WorkerRing* oldest(std::uint32_t serial) const;
  std::uint64_t lost() const;

  RunDir run_dir_;
  Descriptor lock_;
  trace::TraceChannel channel_;
};

}  // namespace segue::cli
