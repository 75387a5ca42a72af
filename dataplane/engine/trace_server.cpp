#include "dataplane/engine/trace_server.hpp"

namespace segue::dataplane {

void TraceServer::poll() {
  update_filter();
  answer_dry_run();
}

void TraceServer::update_filter() {
  constexpr std::chrono::seconds lease{2};
  trace::ChannelHeader& header = channel_.header();
  const auto now = std::chrono::steady_clock::now();
  if (const auto beat = load_acquire(header.heartbeat); std::exchange(heartbeat_, beat) != beat)
    expires_at_ = now + lease;
  const std::uint32_t wanted = now < expires_at_ ? load_acquire(header.requested_serial) : 0;
  if (std::exchange(active_serial_, wanted) == wanted) return;
  const trace::TraceFilter filter = header.filter;
  const bool records =
      wanted != 0 && filter.kind != trace::TraceFilter::Kind::none && channel_.populate_rings();
  engine_.set_recorder(records ? std::make_shared<const Recorder>(filter, channel_.rings())
                               : nullptr);
  store_release(header.active_serial, wanted);
}

void TraceServer::answer_dry_run() {
  trace::DryRunMailbox& dry_run = channel_.header().dry_run;
  const std::uint32_t asked = load_acquire(dry_run.asked);
  if (asked == dry_run.answered) return;
  const auto trace_record = engine_.dry_run(
      dry_run.port,
      ByteView(dry_run.frame).first(std::min<std::size_t>(dry_run.size, dry_run.frame.size())));
  dry_run.answer = trace_record.value_or(trace::TraceRecord{});
  dry_run.error.set(trace_record ? "" : trace_record.error());
  store_release(dry_run.answered, asked);
}

}  // namespace segue::dataplane
