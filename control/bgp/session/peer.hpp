// The BGP state machine for one peer (RFC 4271, section 8). It does no I/O and reads no clock:
// events go in with the time, and what is to be done comes out of take_effects().
//
// There can be several connections at once, until section 6.8 or RFC 4724 picks one.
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

/// Names a connection by who made it. The peer may make a second while its first still stands.
enum class Side : std::uint8_t { outgoing, incoming, second_incoming };
inline constexpr std::array sides{Side::outgoing, Side::incoming, Side::second_incoming};

namespace effect {

struct Connect {};
struct Send {
  Side side;
  Bytes bytes;
};
/// After what was sent. It also ends an attempt to connect.
struct Close {
  Side side;
};
struct Up {
  Side side;
  Session session;
};
struct Received {
  Update update;
  Bytes body;  ///< For the log, should the UPDATE prove malformed (RFC 7606, section 6).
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
  bool is_graceful = false;  ///< The peer's routes are to be kept.
};

}  // namespace effect

using Effect =
    std::variant<effect::Connect, effect::Send, effect::Close, effect::Up, effect::Received,
                 effect::RefreshWanted, effect::FamilyLost, effect::Failed>;

/// How a speaker's first sessions find it.
enum class Start : std::uint8_t {
  cold,     ///< It forwards nothing, so peers are to drop what they have kept.
  warm,     ///< It has restarted, and forwarding has gone on without it.
  running,  ///< It has not restarted: the peer is new, or its settings have changed.
};

class Peer {
 public:
  Peer(const config::Node& node, config::Peer settings, Start start = Start::cold);

  /// Whether a session can go on under those settings.
  bool can_take(config::Peer settings) const;
  void take(config::Peer settings) { settings_ = std::move(settings); }

  void start(Time now);

  /// Says goodbye on each connection, and stays idle.
  void stop(Error reason = Error::administrative_shutdown);

  /// Once this speaker has its routes back, a peer that comes later is told of no restart.
  void finish_restart();

  /// The side that a connection from the peer is to take, in place of any that has it. It is never
  /// that of the session. Nothing, if the connection is to be refused.
  std::optional<Side> side_for_incoming() const;

  void connected(Side side, Time now);
  void disconnected(Side side, std::string cause, Time now);
  void received(Side side, ByteView bytes, Time now);

  /// Acts on the timers that have expired. Call it at deadline().
  void tick(Time now);
  std::optional<Time> deadline() const;

  /// Sends whole messages, if the session is up.
  void send(Bytes messages);

  std::deque<Effect> take_effects() { return std::exchange(effects_, {}); }

  State state() const;
  const config::Peer& settings() const { return settings_; }

  /// Null unless the session is up.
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
  void dial(Time now);
  void abort(Side side, const Fatal& fatal, Time now);
  /// `notification` is the one that was sent or received, if any.
  void close(Side side, std::string cause, Time now, std::optional<Error> notification = {});
  void offer_restart(bool is_restarting, bool forwards);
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
