#include "dataplane/liveness/prober.hpp"

#include <rte_mbuf.h>

#include <algorithm>

#include "dataplane/liveness/bfd.hpp"
#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/flow_hash.hpp"
#include "dataplane/packet/tunnel.hpp"
#include "dataplane/pipeline/health.hpp"
#include "dataplane/pipeline/link_header.hpp"

namespace segue::dataplane {
namespace {

using namespace std::chrono_literals;

/// RFC 5880, section 6.8.3.
constexpr Prober::Time slow_interval = 1s;

/// RFC 7880, section 7.3.3: at most one probe a second, even with the largest jitter.
constexpr Prober::Time admin_down_interval = 1340ms;

/// How soon a session that could not send tries again.
constexpr Prober::Time retry_interval = 5ms;

/// The most probes per poll, so that many new sessions do not overrun a transmit queue.
constexpr std::size_t max_probes_per_poll = 256;

bool is_answered(Liveness state) { return state != Liveness::starting && state != Liveness::down; }

/// A fixed hash keeps a session on one ECMP member, and on one path through the core.
std::uint32_t hash_of(Slot slot) { return avalanche(slot + golden_ratio); }

/// Prepends the IP headers and any SRH to a probe's datagram.
void encapsulate_probe(rte_mbuf& packet, const Probe& probe, Slot slot, const OuterHeader& outer) {
  const Probing& probing = probe.probing;
  const auto sids = std::span(probe.sids).first(probe.sid_count);
  const bool adds_a_segment = probing.inserts && sids.front() != probing.destination;
  const Tunnel tunnel{sids.back(), sids.first(sids.size() - 1),
                      adds_a_segment ? std::optional(probing.destination) : std::nullopt,
                      outer.mode};
  if (!probing.inserts)
    write_bfd_ipv6(grow_front(packet, wire::ipv6_size), {outer.source.octets}, probing.destination);
  const Tunnel::Payload payload{
      __builtin_bswap32(6U << 28 | network_control << 20 | hash_of(slot) >> 12 | 1), packet.pkt_len,
      probing.inserts ? std::uint8_t{IPPROTO_UDP} : std::uint8_t{IPPROTO_IPV6}};
  tunnel.write(grow_front(packet, tunnel.size()),
               {outer.source, probing.inserts ? std::uint8_t{255} : outer.hop_limit}, payload);
}

}  // namespace

void Prober::run(Time now, rte_mempool* buffers) {
  if (now < next_poll_) return;
  next_poll_ = now + resolution;
  const Tables& tables = context_.tables;
  stats::Probes& probe_stats = context_.probes;
  const Slot extent = load_acquire(tables.probe_extent);
  const std::span busy = find_busy_sessions(extent, now);
  // Forwarding has pushed a session out of the cache since it was last used.
  for (const Slot slot : busy) {
    __builtin_prefetch(&sessions_[slot], 1);
    __builtin_prefetch(&probe_stats.histories[slot], 1);
    __builtin_prefetch(&tables.probes[slot]);
    __builtin_prefetch(&tables.probes[slot].sids[2]);
  }
  for (const Slot slot : busy) serve(slot, now, buffers);

  bool any_has_failed = false;
  for (Slot slot = 1; slot < extent; ++slot) {
    // Only this thread writes the states.
    if (!has_failed(Liveness{probe_stats.states[slot]})) [[likely]]
      continue;
    any_has_failed |=
        poll_states_[slot].discriminator != 0 && load_acquire(tables.probes[slot].users) != 0;
  }
  if (any_has_failed != load_acquire(probe_stats.any_has_failed))
    store_release(probe_stats.any_has_failed, any_has_failed);
}

/// It has no branch for each session, because which of them are due cannot be predicted.
std::span<const Slot> Prober::find_busy_sessions(Slot extent, Time now) {
  const std::uint32_t* discriminators = context_.tables.discriminators.data();
  const stats::ProbeReplies* answers = context_.probes.answers.data();
  const PollState* states = poll_states_.data();
  Slot* end = busy_.data();
  for (Slot slot = 1; slot < extent; ++slot) {
    const PollState& state = states[slot];
    const std::uint32_t news = (state.discriminator ^ load_acquire(discriminators[slot])) |
                               (state.answers ^ load_acquire(answers[slot].count));
    *end = slot;
    end += (news != 0) | (state.due <= now);
  }
  return {busy_.data(), end};
}

void Prober::serve(Slot slot, Time now, rte_mempool* buffers) {
  const std::uint32_t discriminator = load_acquire(context_.tables.discriminators[slot]);
  const std::uint32_t answers = load_acquire(context_.probes.answers[slot].count);
  PollState& poll_state = poll_states_[slot];
  if (poll_state.discriminator != discriminator) sessions_[slot] = {};
  if (discriminator == 0) {
    poll_state = {0, answers, Time::max()};
    return;
  }
  if (poll_state.discriminator != discriminator) poll_state = {discriminator, answers, now};
  if (std::exchange(poll_state.answers, answers) != answers) handle_reply(slot, now);
  if (poll_state.due <= now) run_timers(slot, now, buffers);
}

void Prober::handle_reply(Slot slot, Time now) {
  Session& session = sessions_[slot];
  const Probing& probing = context_.tables.probes[slot].probing;
  const std::uint32_t interval_and_flag =
      load_acquire(context_.probes.answers[slot].interval_and_flag);
  ++context_.probes.histories[slot].answered;
  session.unanswered = 0;

  const bool is_admin_down = (interval_and_flag & stats::ProbeReplies::admin_down) != 0;
  const Time least =
      is_admin_down ? admin_down_interval : std::chrono::milliseconds(probing.interval_ms);
  const bool was_admin_down = std::exchange(session.is_admin_down, is_admin_down);
  session.interval = std::max(least, Time(interval_and_flag & ~stats::ProbeReplies::admin_down));
  session.deadline = now + probing.multiplier * session.interval;
  if (is_admin_down) {
    session.next_send = session.last_sent + jitter(session.interval);
  } else if (!is_answered(session.state) || was_admin_down) {
    // The first probe at the faster rate needs a round trip before its reply can arrive.
    session.deadline += std::min(now - session.last_sent, slow_interval);
    poll_states_[slot].due = session.next_send = now;
  }
  if (!is_answered(session.state)) {
    session.held_until =
        now + std::chrono::milliseconds(session.has_been_up ? probing.hold_down_ms : 0);
  }
  const Liveness reported = is_admin_down ? Liveness::admin_down : Liveness::up;
  enter(slot, now >= session.held_until ? reported : Liveness::held_down);
  session.has_been_up = true;
}

void Prober::run_timers(Slot slot, Time now, rte_mempool* buffers) {
  Session& session = sessions_[slot];
  const Probe& probe = context_.tables.probes[slot];
  const auto is_overdue = [&] {
    return session.state != Liveness::down &&
           session.unanswered >= (is_answered(session.state) ? probe.probing.multiplier : 1U);
  };
  if (is_overdue() && now >= session.deadline) fail(slot, DownReason::timeout);

  if (now >= session.next_send) {
    const Health health(context_);
    const NextHop next_hop = health.next_hop_of(
        Action(Action::Kind::next_hop, load_acquire(probe.next_hop)), hash_of(slot));
    if (next_hop.kind() == NextHop::Kind::neighbor && health.is_up(next_hop)) {
      send(slot, next_hop, now, buffers);
    } else {
      fail(slot, next_hop.kind() == NextHop::Kind::neighbor ? DownReason::link_down
                                                            : DownReason::unreachable);
      session.next_send = now + retry_interval;
    }
  }
  poll_states_[slot].due =
      is_overdue() ? std::min(session.next_send, session.deadline) : session.next_send;
}

void Prober::send(Slot slot, NextHop next_hop, Time now, rte_mempool* buffers) {
  Session& session = sessions_[slot];
  if (outbox_.packets.size() >= max_probes_per_poll) return;
  rte_mbuf* packet = rte_pktmbuf_alloc(buffers);
  if (packet == nullptr) {
    ++context_.counters.totals->drops[raw(DropReason::no_buffer)];
    session.next_send = now + retry_interval;
    return;
  }
  const Probe& probe = context_.tables.probes[slot];
  const Probing& probing = probe.probing;
  const bool is_echo = probing.mode == Probing::Mode::echo;
  const Time interval = is_answered(session.state) ? session.interval : slow_interval;
  const BfdDatagram datagram{
      .source_port = BfdDatagram::port_of(slot),
      .destination_port = is_echo ? BfdDatagram::echo_port : BfdDatagram::reflector_port,
      .state = is_answered(session.state) && !session.is_admin_down ? BfdDatagram::State::up
                                                                    : BfdDatagram::State::down,
      .flags = is_echo ? std::uint8_t{0} : BfdDatagram::demand,
      .multiplier = probing.multiplier,
      .my_discriminator = poll_states_[slot].discriminator,
      .your_discriminator = is_echo ? poll_states_[slot].discriminator : probing.discriminator,
      .desired_tx = static_cast<std::uint32_t>(interval.count())};
  // The frame is built backwards, from its end.
  packet->data_off = static_cast<std::uint16_t>(packet->data_off + wire::ethernet_size +
                                                encapsulation_size(probe.sid_count + 1) +
                                                wire::ipv6_size + BfdDatagram::size);
  datagram.write(grow_front(*packet, BfdDatagram::size), context_.outer.source.octets,
                 probing.destination.octets);
  encapsulate_probe(*packet, probe, slot, context_.outer);
  outbox_.add(packet, add_link_header(*packet, next_hop, wire::type_ipv6, context_));

  context_.counters.totals->count(stats::WorkerEvent::probes_sent);
  ++context_.probes.histories[slot].sent;
  if (session.state == Liveness::starting && session.unanswered == 0)
    session.deadline = now + slow_interval;
  // A probe that is sent late still gets some time for its reply.
  if (++session.unanswered == probing.multiplier)
    session.deadline = std::max(session.deadline, now + interval / 8);
  session.last_sent = now;
  session.next_send = now + jitter(interval);
}

void Prober::fail(Slot slot, DownReason reason) {
  Session& session = sessions_[slot];
  if (session.state == Liveness::down) return;
  stats::ProbeHistory& history = context_.probes.histories[slot];
  ++history.downs;
  history.last_down_reason = reason;
  history.last_down = std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
  session.next_send = session.last_sent + jitter(slow_interval);
  enter(slot, Liveness::down);
}

void Prober::enter(Slot slot, Liveness state) {
  if (std::exchange(sessions_[slot].state, state) == state) return;
  stats::Probes& probe_stats = context_.probes;
  store_release(probe_stats.states[slot], raw(state));
  store_release(probe_stats.changes, probe_stats.changes + 1);
}

/// RFC 5880, section 6.8.7. Returns 75% to 95% of the interval: less than 100%, because the poll
/// that sends the probe may come late.
Prober::Time Prober::jitter(Time interval) { return interval * (750 + random_() % 200) / 1000; }

}  // namespace segue::dataplane
