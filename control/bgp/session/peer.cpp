#include "control/bgp/session/peer.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

using namespace std::chrono_literals;

constexpr auto open_hold_time = 4min;  // RFC 4271, section 8.2.2

bool has_expired(const std::optional<Time>& timer, Time now) { return timer && *timer <= now; }

/// Returns the FSM error with the subcode for this state (RFC 6608).
tl::unexpected<FatalError> unexpected_message(State state, MessageType type) {
  const auto subcode = raw(state) - raw(State::open_sent);
  return fatal(static_cast<Error>(raw(Error::unexpected_in_open_sent) + subcode),
               fmt::format("a message of type {} came in state {}", raw(type), state), {raw(type)});
}

}  // namespace

std::string_view to_string(State state) {
  constexpr std::array names{"idle",      "active",       "connect",
                             "open-sent", "open-confirm", "established"};
  return names[raw(state)];
}

Peer::Peer(const config::Node& node, config::Peer settings, Start start)
    : settings_(std::move(settings)),
      open_{.asn = node.asn,
            .hold_time = static_cast<std::uint16_t>(settings_.hold_time.count()),
            .router_id = node.router_id,
            .families = settings_.families},
      random_(raw(node.router_id)) {
  for (const Family family : {Family::ipv4_unicast, Family::ipv4_vpn}) {
    if (settings_.families.contains(family)) open_.extended_next_hops.insert(family);
  }
  for (const Family family : settings_.families) {
    const std::uint8_t safi = info(family).safi;
    if (settings_.add_path && (safi == safi_unicast || safi == safi_vpn))
      open_.receives_paths.insert(family);
  }
  set_restart_capability(start == Start::warm, start != Start::cold);
}

void Peer::set_restart_capability(bool is_restarting, bool forwards) {
  if (!settings_.graceful_restart) return;
  const config::GracefulRestart& times = *settings_.graceful_restart;
  Restart& restart = open_.restart.emplace(
      Restart{is_restarting, true, static_cast<std::uint16_t>(times.restart_time.count())});
  for (const Family family : settings_.families) {
    restart.forwards[family] = forwards;
    if (const auto seconds = static_cast<std::uint32_t>(times.long_lived_time.count()))
      restart.long_lived[family] = {forwards, seconds};
  }
}

void Peer::finish_restart() {
  if (open_.restart) open_.restart->is_restarting = false;
}

bool Peer::can_apply_without_reset(config::Peer settings) const {
  settings.limits = settings_.limits;
  settings.trusts_sids = settings_.trusts_sids;
  settings.next_hop = settings_.next_hop;
  settings.connect_retry = settings_.connect_retry;
  if (settings.graceful_restart && settings_.graceful_restart)
    settings.graceful_restart->stale_time = settings_.graceful_restart->stale_time;
  return settings == settings_;
}

void Peer::start(Time now) {
  started_ = true;
  if (!settings_.passive) start_connecting(now);
}

void Peer::stop(Error reason) {
  started_ = false;
  retry_due_.reset();
  for (const Side side : sides) {
    const std::optional<Restart>& restart = connection(side).session.restart;
    const bool is_hard_reset =
        reason != Error::configuration_change && restart && restart->survives_notifications;
    abort(side,
          {is_hard_reset ? as_hard_reset({reason}) : Notification{reason},
           reason == Error::administrative_shutdown ? "this speaker is stopping"
                                                    : "the configuration has changed"},
          {});
  }
}

std::optional<Side> Peer::side_for_incoming() const {
  if (!started_) return std::nullopt;
  // Replace the connection in the earlier state or, on a tie, the older connection.
  return std::ranges::min({Side::incoming, Side::second_incoming}, {}, [&](Side side) {
    return std::pair(connection(side).state, connection(side).hold_expiry);
  });
}

void Peer::connected(Side side, Time now) {
  retry_due_.reset();
  Connection& fresh = connection(side) = {};
  fresh.state = State::open_sent;
  fresh.hold_expiry = now + open_hold_time;
  // RFC 4724, section 5: a new connection from a peer with graceful restart means that it has
  // restarted, so the old connection closes without a NOTIFICATION. With any other peer the session
  // stays up, and the new connection loses the collision when its OPEN arrives.
  if (const auto old = established_side()) {
    const std::optional<Restart>& restart = connection(*old).session.restart;
    if (restart && restart->lists_a_family()) close(*old, "the peer has connected again", now);
  }
  effects_.emplace_back(effect::Send{side, encode(open_)});
}

void Peer::disconnected(Side side, std::string cause, Time now) {
  if (connection(side).state != State::idle) close(side, std::move(cause), now);
}

void Peer::received(Side side, ByteView bytes, Time now) {
  Connection& link = connection(side);
  Bytes inbox = std::move(link.inbox);
  inbox.insert(inbox.end(), bytes.begin(), bytes.end());
  ByteView rest = inbox;
  while (link.state >= State::open_sent) {
    const auto frame = next_frame(rest, extended_message_size);
    if (!frame) return abort(side, frame.error(), now);
    if (!frame->has_value()) {
      link.inbox.assign(rest.begin(), rest.end());
      return;
    }
    if (const auto handled = handle(side, **frame, now); !handled) {
      return abort(side, handled.error(), now);
    }
    rest = rest.subspan((*frame)->size());
    if (link.state >= State::open_confirm && link.session.hold_time != 0) {
      link.hold_expiry = now + std::chrono::seconds(link.session.hold_time);
    }
  }
}

Checked<void> Peer::handle(Side side, const Frame& frame, Time now) {
  Connection& link = connection(side);
  switch (frame.type) {
    case MessageType::notification:
      close(side, fmt::format("the peer sent {}", decode_notification(frame.body)), now,
            decode_notification(frame.body).error);
      return {};
    case MessageType::open:
      if (link.state != State::open_sent) break;
      return handle_open(side, frame.body, now);
    case MessageType::keepalive:
      if (link.state == State::open_sent) break;
      if (link.state == State::open_confirm) establish(side);
      return {};
    case MessageType::update:
      if (link.state != State::established) break;
      return handle_update(side, frame);
    case MessageType::route_refresh:
      if (link.state != State::established) break;
      if (const auto family = decode_route_refresh(frame.body);
          family && link.session.families.contains(*family)) {
        effects_.emplace_back(effect::RefreshWanted{*family});
      }
      return {};
  }
  return unexpected_message(link.state, frame.type);
}

Checked<void> Peer::handle_open(Side side, ByteView body, Time now) {
  const auto remote = decode_open(body);
  if (!remote) return tl::unexpected(remote.error());
  return check_open(*remote)
      .and_then([&] { return resolve_collision(side, *remote, now); })
      .map([&] {
        Connection& link = connection(side);
        link.state = State::open_confirm;
        link.session = Session::between(open_, *remote);
        link.hold_expiry.reset();
        send_keepalive(side, now);
      });
}

Checked<void> Peer::check_open(const Open& remote) const {
  if (remote.asn != settings_.asn) {
    return fatal(Error::bad_peer_as, fmt::format("the peer is in AS {}, and its `asn` is set to {}",
                                                 remote.asn, settings_.asn));
  }
  if (remote.asn == open_.asn && remote.router_id == open_.router_id) {  // RFC 6286
    return fatal(Error::bad_identifier, "the peer has this speaker's own router id");
  }
  if (Session::between(open_, remote).families.empty()) {
    return fatal(Error::unsupported_capability, "the peer offers none of its configured `families`",
                 encode_families(open_.families));
  }
  return {};
}

/// An established session always wins. Otherwise the connection opened by the speaker with the
/// higher BGP Identifier, or on a tie the higher AS number, wins. Between two incoming connections,
/// the one with the later OPEN wins.
Checked<void> Peer::resolve_collision(Side side, const Open& remote, Time now) {
  const bool outgoing_wins =
      std::pair(open_.router_id, open_.asn) > std::pair(remote.router_id, remote.asn);
  const auto collision = fatal(Error::connection_collision, "the other connection stays");
  for (const Side other : sides) {
    const State state = connection(other).state;
    if (other == side || state < State::open_confirm) continue;
    if (state == State::established || (outgoing_wins ? other : side) == Side::outgoing)
      return collision;
    abort(other, collision.value(), now);
  }
  return {};
}

Checked<void> Peer::handle_update(Side side, const Frame& frame) {
  Families& families = connection(side).session.families;
  effect::Received received{decode_update(frame.body, connection(side).session),
                            {frame.body.begin(), frame.body.end()}};
  const std::optional<UpdateError>& fault = received.update.fault;
  if (fault) {
    const bool loses_all = fault->remedy == Remedy::disable_family && fault->families == families;
    if (fault->remedy == Remedy::reset_session || loses_all) {
      return tl::unexpected(FatalError{fault->notification, fault->cause});
    }
    for (const Family family : fault->families) {
      families.erase(family);
      effects_.emplace_back(effect::FamilyLost{family});
    }
  }
  effects_.emplace_back(std::move(received));
  return {};
}

void Peer::establish(Side side) {
  if (Connection& attempt = connection(Side::outgoing); attempt.state == State::connect) {
    attempt = {};
    effects_.emplace_back(effect::Close{Side::outgoing});
  }
  connection(side).state = State::established;
  retry_due_.reset();
  retry_delay_ = 1s;
  set_restart_capability(false, true);
  effects_.emplace_back(effect::Up{side, connection(side).session});
}

void Peer::tick(Time now) {
  for (const Side side : sides) {
    const Connection& link = connection(side);
    if (has_expired(link.hold_expiry, now)) {
      abort(side, {{Error::hold_timer_expired}, "nothing came from the peer in time"}, now);
    } else if (has_expired(link.keepalive_due, now)) {
      send_keepalive(side, now);
    }
  }
  if (!has_expired(retry_due_, now)) return;
  disconnected(Side::outgoing, "cannot connect: no answer", now);
  start_connecting(now);
}

std::optional<Time> Peer::deadline() const {
  std::optional<Time> earliest = retry_due_;
  for (const Connection& link : connections_) {
    for (const auto& timer : {link.hold_expiry, link.keepalive_due}) {
      if (timer && (!earliest || *timer < *earliest)) earliest = timer;
    }
  }
  return earliest;
}

void Peer::send(Bytes messages) {
  if (const auto side = established_side())
    effects_.emplace_back(effect::Send{*side, std::move(messages)});
}

State Peer::state() const {
  if (!started_) return State::idle;
  return std::max(State::active,
                  std::ranges::max_element(connections_, {}, &Connection::state)->state);
}

std::optional<Side> Peer::established_side() const {
  for (const Side side : sides) {
    if (connection(side).state == State::established) return side;
  }
  return std::nullopt;
}

const Session* Peer::session() const {
  const auto side = established_side();
  return side ? &connection(*side).session : nullptr;
}

void Peer::send_keepalive(Side side, Time now) {
  Connection& link = connection(side);
  effects_.emplace_back(effect::Send{side, frame(MessageType::keepalive)});
  if (link.session.hold_time == 0) return;
  const Time::duration hold_time = std::chrono::seconds(link.session.hold_time);
  link.keepalive_due = now + std::max<Time::duration>(jitter(hold_time / 3), 1s);
}

void Peer::start_connecting(Time now) {
  connection(Side::outgoing).state = State::connect;
  retry_due_ = now + settings_.connect_retry;
  effects_.emplace_back(effect::Connect{});
}

void Peer::abort(Side side, const FatalError& fatal, Time now) {
  if (connection(side).state >= State::open_sent) {
    effects_.emplace_back(effect::Send{side, encode(fatal.notification)});
  }
  if (connection(side).state == State::idle) return;
  close(side, fmt::format("{}; sent {}", fatal.cause, fatal.notification), now,
        fatal.notification.error);
}

void Peer::close(Side side, std::string cause, Time now, std::optional<Error> notification) {
  const Connection ended = std::exchange(connection(side), {});
  const bool was_established = ended.state == State::established;
  const std::optional<Restart>& restart = ended.session.restart;
  const bool is_graceful =
      restart && restart->lists_a_family() &&
      (!notification || (restart->survives_notifications && notification != Error::hard_reset));
  effects_.emplace_back(effect::Close{side});
  // Losing a connection that was not established is reported only if no other remains.
  const bool is_last = std::ranges::all_of(
      connections_, [](const Connection& each) { return each.state == State::idle; });
  if (was_established || is_last)
    effects_.emplace_back(effect::Failed{std::move(cause), was_established, is_graceful});
  if (!is_last || !started_ || settings_.passive) return;
  retry_due_ = now + jitter(retry_delay_);
  retry_delay_ = std::min(2 * retry_delay_, settings_.connect_retry);
}

/// Returns 75% to 100% of the interval (RFC 4271, section 10).
Time::duration Peer::jitter(Time::duration interval) {
  return interval * std::uniform_int_distribution(750, 1000)(random_) / 1000;
}

}  // namespace segue::bgp
