// The CLI's side of the trace channel, the shared memory through which the data plane serves `segue
// explain`, `segue trace` and `segue capture`.
#pragma once

#include "control/cli/common/commands.hpp"
#include "lib/trace/channel.hpp"

namespace segue::cli {

/// The port, VLAN and MAC address by which the data plane identifies an interface.
struct InterfaceLocation {
  PortId port{};
  std::uint16_t vlan = 0;
  MacAddress mac{};
};

Result<InterfaceLocation> locate_interface(const RunDir& run_dir, const std::string& interface);

/// Asks segue-control to describe a trace record in terms of rules, routes and policies.
Result<show::Json> describe_record(const RunDir& run_dir, const trace::TraceRecord& trace_record);

class TraceClient {
 public:
  /// Opens the channel. Only one client at a time may use it for each `purpose` ("explain" or
  /// "trace"). A second client waits up to two seconds, and then fails.
  static Result<TraceClient> begin(const RunDir& run_dir, std::string_view purpose);

  /// Asks the data plane what it would do with `frame` if the frame arrived on `port`.
  Result<trace::TraceRecord> dry_run(PortId port, ByteView frame) const;

  /// Calls `on_sample` with each sample, oldest first, until the count or the timeout is reached or
  /// SIGINT or SIGTERM arrives. It reports on standard error when recording starts, and how many
  /// packets were missed.
  Result<> record(trace::TraceFilter filter, const RecordOptions& limits,
                  const std::function<Result<>(const trace::Sample&)>& on_sample) const;

 private:
  TraceClient(RunDir run_dir, Descriptor lock, trace::TraceChannel trace_channel)
      : run_dir_(std::move(run_dir)), lock_(std::move(lock)), channel_(std::move(trace_channel)) {}

  Result<> await(const std::function<bool()>& is_done) const;
  void set_filter(trace::TraceFilter filter) const;
  trace::WorkerRing* oldest_ring(std::uint32_t serial) const;
  std::uint64_t lost() const;

  RunDir run_dir_;
  Descriptor lock_;
  trace::TraceChannel channel_;
};

}  // namespace segue::cli
