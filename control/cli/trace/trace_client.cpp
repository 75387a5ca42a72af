#include "control/cli/trace/trace_client.hpp"

#include <nlohmann/json.hpp>

#include <csignal>
#include <thread>

#include "control/cli/common/instance.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::cli {
namespace {

using namespace std::chrono_literals;
using SteadyClock = std::chrono::steady_clock;

volatile std::sig_atomic_t is_interrupted = 0;

}  // namespace

Result<InterfaceLocation> locate_interface(const RunDir& run_dir, const std::string& interface) {
  const auto ports = ask_for_all(run_dir, {&show::port_topic, {}});
  const auto interfaces = ports ? ask_for_all(run_dir, {&show::interface_topic, {}}) : ports;
  if (!interfaces) return tl::unexpected(interfaces.error());
  const auto name_of = [](const show::Json& each) { return each.at("name").get<std::string>(); };
  const auto found = std::ranges::find(*interfaces, escape(interface), name_of);
  if (found == interfaces->end())
    return fail("segue: there is no port or VLAN \"{}\"; `segue show interface` lists them",
                escape(interface));
  const auto port = std::ranges::find(*ports, found->at("port").get<std::string>(), name_of);
  return InterfaceLocation{
      static_cast<PortId>(port - ports->begin()),
      found->at("vlan").is_null() ? std::uint16_t{0} : found->at("vlan").get<std::uint16_t>(),
      MacAddress::parse(port->at("mac").get<std::string>()).value()};
}

Result<show::Json> describe_record(const RunDir& run_dir, const trace::TraceRecord& trace_record) {
  show::Request request{&show::trace_record_topic, {}};
  request.filter.trace_record = std::make_shared<const trace::TraceRecord>(trace_record);
  auto items = ask_for_all(run_dir, request);
  if (!items) return tl::unexpected(items.error());
  if (items->empty()) return fail("segue: the two daemons do not have the same configuration");
  return Result<show::Json>(tl::in_place, std::move(items->front()));
}

Result<TraceClient> TraceClient::begin(const RunDir& run_dir, std::string_view purpose) {
  auto trace_channel = trace::TraceChannel::open(run_dir.trace_channel());
  if (!trace_channel) return no_answer(run_dir, trace_channel.error());
  for (const auto deadline = SteadyClock::now() + 2s; SteadyClock::now() < deadline;
       std::this_thread::sleep_for(5ms)) {
    if (auto lock = lock_file(run_dir.lock(purpose)))
      return TraceClient(run_dir, std::move(*lock), std::move(*trace_channel));
  }
  return fail("segue: another {} is under way; end it first",
              purpose == "trace" ? "trace or capture" : purpose);
}

Result<> TraceClient::await(const std::function<bool()>& is_done) const {
  for (const auto deadline = SteadyClock::now() + 10s; !is_done();
       std::this_thread::sleep_for(1ms)) {
    if (SteadyClock::now() >= deadline || !run_dir_.is_running("dataplane"))
      return fail("segue: the data plane does not answer");
  }
  return {};
}

Result<trace::TraceRecord> TraceClient::dry_run(PortId port, ByteView frame) const {
  trace::DryRunMailbox& dry_run = channel_.header().dry_run;
  const auto is_answered = [&] { return load_acquire(dry_run.answered) == dry_run.asked; };
  // An earlier client may have exited with its request still pending, so wait for that to finish.
  return await(is_answered)
      .and_then([&] {
        dry_run.port = port;
        dry_run.size = static_cast<std::uint16_t>(frame.size());
        std::ranges::copy(frame, dry_run.frame.begin());
        store_release(dry_run.asked, dry_run.asked + 1);
        return await(is_answered);
      })
      .and_then([&]() -> Result<trace::TraceRecord> {
        if (const std::string error = dry_run.error.get(); !error.empty())
          return fail("segue: {}", escape(error));
        return dry_run.answer;
      });
}

void TraceClient::set_filter(trace::TraceFilter filter) const {
  trace::ChannelHeader& header = channel_.header();
  filter.serial = header.requested_serial + 1;
  header.filter = filter;
  store_release(header.requested_serial, filter.serial);
  store_release(header.heartbeat, header.heartbeat + 1);
}

/// Returns the ring that holds the oldest sample, or null if all rings are empty. Samples left over
/// from earlier filters, which have another serial number, are discarded.
trace::WorkerRing* TraceClient::oldest_ring(std::uint32_t serial) const {
  trace::WorkerRing* found = nullptr;
  for (trace::WorkerRing& ring : channel_.rings()) {
    const trace::Sample* sample = ring.front();
    for (; sample != nullptr && sample->serial != serial; sample = ring.front()) ring.pop();
    if (sample != nullptr && (found == nullptr || sample->time < found->front()->time))
      found = &ring;
  }
  return found;
}

std::uint64_t TraceClient::lost() const {
  std::uint64_t count = 0;
  for (const trace::WorkerRing& ring : channel_.rings()) count += ring.lost();
  return count;
}

Result<> TraceClient::record(trace::TraceFilter filter, const RecordOptions& limits,
                             const std::function<Result<>(const trace::Sample&)>& on_sample) const {
  trace::ChannelHeader& header = channel_.header();
  if (filter.kind == trace::TraceFilter::Kind::frames && !header.has_ports)
    return fail("segue: this engine is embedded, and its host has the ports");
  if (const auto backed = channel_.populate_rings(); !backed)
    return fail("segue: {}: {}", run_dir_.trace_channel(), backed.error());
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { is_interrupted = 1; });
  oldest_ring(0);
  const std::uint64_t lost_before = lost();
  set_filter(filter);
  Result<> outcome =
      await([&] { return load_acquire(header.active_serial) == header.requested_serial; });
  if (outcome) fmt::print(stderr, "Waiting for packets.\n");

  const auto deadline =
      SteadyClock::now() + std::chrono::duration<double>(limits.timeout_seconds.value_or(1e9));
  std::uint64_t taken = 0;
  while (outcome && is_interrupted == 0 && taken != limits.count && SteadyClock::now() < deadline) {
    store_release(header.heartbeat, header.heartbeat + 1);
    if (trace::WorkerRing* ring = oldest_ring(header.requested_serial)) {
      outcome = on_sample(*ring->front());
      ring->pop();
      ++taken;
      continue;
    }
    std::fflush(nullptr);
    if (!channel_.is_file(run_dir_.trace_channel()))
      outcome = fail("segue: the data plane has stopped");
    std::this_thread::sleep_for(1ms);
  }
  // If the requested count fits in one ring, samples lost to a full ring were not wanted anyway.
  const std::uint64_t missed =
      limits.count.value_or(UINT64_MAX) > trace::WorkerRing::capacity ? lost() - lost_before : 0;
  set_filter({});
  std::fflush(nullptr);
  fmt::print(stderr, "{}{}.\n", counted(taken, "packet"),
             missed != 0 ? fmt::format("; {} more came too fast", missed) : "");
  return outcome;
}

}  // namespace segue::cli
