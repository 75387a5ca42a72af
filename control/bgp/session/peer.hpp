// The BGP state machine for one peer (RFC 4271, section 8). It does no I/O and reads no clock: the
// caller passes in events with the current time, and performs the actions from take_effects().
//
// A peer can have several connections until collision detection (section 6.8) or graceful restart
// (RFC 4724) picks one.
#pragma once

#include <array>
#include <chrono>
#include <deque>
#include <optional>
#include <random>
#include <variant>

#include "control/bgp/codec/update.hpp"
#include "lib/config/bgp.hpp"
#include "lib/config/node.hpp"

namespace segue::bgp {

using Time = std::chrono::steady_clock::time_point;

enum class State : std::uint8_t { idle, active, connect, open_sent, open_confirm, established };
std::string_view to_string(State state);

/// Identifies a connection by which end opened it. The peer may open a second connection while its
/// first is still open.
enum class Side : std::uint8_t { outgoing, incoming, second_incoming };
inline constexpr std::array sides{Side::outgoing, Side::incoming, Side::second_incoming};

namespace effect {

struct Connect {};
struct Send {
  Side side;
  Bytes bytes;
};
/// Closes the connection after sending what is queued, or cancels an attempt to connect.
struct Close {
  Side side;
};
struct Up {
  Side side;
  Session session;
};
struct Received {
  Update update;
  Bytes body;  ///< Logged if the UPDATE turns out to be malformed (RFC 7606, section 6).
};
struct RefreshWanted {
  Family family;
};
struct FamilyLost {
  Family family;
};
/// A connection ended, or could not be made.
struct Failed {
  std::string cause;
  bool was_established;
  bool is_graceful = false;  ///< The peer's routes are retained as stale.
};

}  // namespace effect

using Effect =
    std::variant<effect::Connect, effect::Send, effect::Close, effect::Up, effect::Received,
                 effect::RefreshWanted, effect::FamilyLost, effect::Failed>;

/// The speaker's state when a peer is created, which sets the graceful-restart bits in its OPEN.
enum class Start : std::uint8_t {
  cold,     ///< Forwarding state was lost, so peers should drop their stale routes.
  warm,     ///< The speaker restarted, and forwarding continued meanwhile.
  running,  ///< The speaker did not restart: the peer is new, or its settings changed.
};

class Peer {
 public:
  Peer(const config::Node& node, config::Peer settings, Start start = Start::cold);

  /// Whether these settings can be applied without resetting the session.
  bool can_apply_without_reset(config::Peer settings) const;
  void apply_settings(config::Peer settings) { settings_ = std::move(settings); }

  void start(Time now);

  /// Sends a NOTIFICATION on each open connection, closes them all, and stays idle.
  void stop(Error reason = Error::administrative_shutdown);

  /// Clears the Restart State bit for later OPENs. Call it once this speaker has relearned its
  /// routes.
  void finish_restart();

  /// Returns the side for a new incoming connection, which replaces any connection on that side. An
  /// established session is never replaced. Returns nullopt if the connection must be refused.
  std::optional<Side> side_for_incoming() const;

  void connected(Side side, Time now);
  void disconnected(Side side, std::string cause, Time now);
  void received(Side side, ByteView bytes, Time now);

  /// Acts on the timers that have expired. Call it at deadline().
  void tick(Time now);
  std::optional<Time> deadline() const;

  /// Sends complete messages. Does nothing unless the session is established.
  void send(Bytes messages);

  std::deque<Effect> take_effects() { return std::exchange(effects_, {}); }

  State state() const;
  const config::Peer& settings() const { return settings_; }

  /// Returns null unless the session is established.
  const Session* session() const;

 private:
  struct Connection {
    State state = State::idle;
    Bytes inbox;
    Session session;
    std::optional<Time> hold_expiry;
    std::optional<Time> keepalive_due;
  };

  Connection& connection(Side side) { return connections_[raw(side)]; }
  const Connection& connection(Side side) const { return connections_[raw(side)]; }
  std::optional<Side> established_side() const;

  Checked<void> handle(Side side, const Frame& frame, Time now);
  Checked<void> handle_open(Side side, ByteView body, Time now);
  Checked<void> handle_update(Side side, const Frame& frame);
  Checked<void> check_open(const Open& remote) const;
  Checked<void> resolve_collision(Side side, const Open& remote, Time now);
  void establish(Side side);
  void send_keepalive(Side side, Time now);
  void start_connecting(Time now);
  void abort(Side side, const FatalError& fatal, Time now);
  /// `notification` is the one that was sent or received, if any.
  void close(Side side, std::string cause, Time now, std::optional<Error> notification = {});
  void set_restart_capability(bool is_restarting, bool forwards);
  Time::duration jitter(Time::duration interval);

  config::Peer settings_;
  Open open_;
  bool started_ = false;
  std::array<Connection, sides.size()> connections_;
  std::optional<Time> retry_due_;
  std::chrono::seconds retry_delay_{1};
  std::minstd_rand random_;
  std::deque<Effect> effects_;
};

}  // namespace segue::bgp
