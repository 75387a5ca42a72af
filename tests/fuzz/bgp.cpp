// Fuzzes the connections, messages and timers of two BGP peers. Each input exercises the state
// machine, the RIBs, the data plane's tables and the UPDATEs that Segue sends.

#include "control/bgp/session/peer.hpp"
#include "tests/fuzz/planes.hpp"

namespace segue::fuzz {
namespace {

using bgp::Side;

/// The input is a sequence of steps. The top bit of a step's first octet selects the peer.
enum class Step : std::uint8_t {
  message,     ///< The peer sends a message on its newest connection. A type and a body follow.
  octets,      ///< The peer sends raw octets, which need not be whole messages.
  connect,     ///< The peer opens a connection, and sends nothing yet.
  accept,      ///< The peer accepts Segue's outgoing connection.
  send_open,   ///< The peer sends an OPEN and a KEEPALIVE. An octet of flags follows.
  disconnect,  ///< A connection closes. The next octet selects the connection.
  wait,        ///< Time advances by the square of the next octet, in seconds.
};
constexpr unsigned step_kinds = 7;

bgp::Open open_with(std::uint8_t flags, const config::Peer& peer) {
  bgp::Open open = sample_open();
  bgp::Restart restart = test::must(open.restart);
  open.asn = peer.asn;
  restart.is_restarting = (flags & 1) != 0;
  restart.survives_notifications = (flags & 2) == 0;
  if ((flags & 4) != 0) restart.forwards[Family::ipv4_vpn] = false;
  if ((flags & 8) != 0) restart = {};
  open.restart = (flags & 16) == 0 ? std::optional(restart) : std::nullopt;
  if ((flags & 32) != 0) open.sends_paths = test::all_families;
  if ((flags & 64) != 0) open.hold_time = 0;
  // With this low router ID, the peer's connection loses a collision.
  if ((flags & 128) != 0) open.router_id = RouterId{1};
  return open;
}

/// Stands in for the speaker's sockets and the control process's clock.
class Sessions {
 public:
  explicit Sessions(Planes& planes) : planes_(planes) {
    for (const config::Peer& each : sample_config().bgp.peers)
      peers_.emplace_back(sample_config().node, each).fsm.start(now_);
    process_effects();
  }

  void take_a_step(Reader& in) {
    const std::uint8_t first = in.u8();
    Remote& peer = peers_[first >> 7];
    switch (static_cast<Step>((first & 0x7f) % step_kinds)) {
      case Step::message: {
        const bgp::MessageType type{in.u8()};
        receive(peer, bgp::frame(type, take_sized(in)));
        break;
      }
      case Step::octets: receive(peer, take_sized(in)); break;
      case Step::connect:
        if (const auto side = peer.fsm.side_for_incoming()) connect(peer, *side);
        break;
      case Step::accept:
        if (std::exchange(peer.is_connecting, false)) connect(peer, Side::outgoing);
        break;
      case Step::send_open:
        receive(peer, encode(open_with(in.u8(), peer.fsm.settings())));
        process_effects();
        receive(peer, bgp::frame(bgp::MessageType::keepalive));
        break;
      case Step::disconnect:
        if (const Side side = bgp::sides[in.u8() % bgp::sides.size()]; peer.has(side)) {
          peer.forget(side);
          peer.fsm.disconnected(side, "closed", now_);
        }
        break;
      case Step::wait: {
        const unsigned root = in.u8();
        advance_time(std::chrono::seconds(root * root));
        break;
      }
    }
    process_effects();
  }

  /// Ends the sessions, and advances time until all state that they left behind must have expired.
  void finish() {
    for (Remote& each : peers_) each.fsm.stop();
    process_effects();
    // Several timers expire in turn: the restart time, the long-lived stale time, and the linger
    // time of on-demand policies.
    for (int timer = 0; timer < 4; ++timer) {
      advance_time(std::chrono::hours(24));
      process_effects();
    }
  }

 private:
  struct Remote {
    Remote(const config::Node& node, const config::Peer& settings) : fsm(node, settings) {}

    bool has(Side side) const {
      return std::ranges::count(connections, side) != 0 ||
             (side == Side::outgoing && is_connecting);
    }
    void forget(Side side) {
      std::erase(connections, side);
      is_connecting &= side != Side::outgoing;
    }

    bgp::Peer fsm;
    std::vector<Side> connections;  ///< The newest connection is last.
    bool is_connecting = false;
  };

  void connect(Remote& peer, Side side) {
    peer.forget(side);
    peer.connections.push_back(side);
    peer.fsm.connected(side, now_);
  }

  void receive(Remote& peer, ByteView octets) {
    if (!peer.connections.empty()) peer.fsm.received(peer.connections.back(), octets, now_);
  }

  void advance_time(std::chrono::seconds time) {
    now_ += time;
    for (Remote& each : peers_) {
      if (each.fsm.deadline().value_or(bgp::Time::max()) <= now_) each.fsm.tick(now_);
      require(each.fsm.deadline().value_or(bgp::Time::max()) > now_, "a timer stays expired");
    }
    planes_.headend().importer().restart_helper().tick(now_);
    planes_.headend().on_demand().tick(now_);
  }

  void process_effects() {
    for (std::size_t index = 0; index < peers_.size(); ++index) {
      for (const bgp::Effect& each : peers_[index].fsm.take_effects()) perform(index, each);
    }
    planes_.settle();
    planes_.headend().take_alerts();
    for (std::size_t index = 0; index < peers_.size(); ++index) {
      const bgp::Session* session = peers_[index].fsm.session();
      require((session != nullptr) == (planes_.headend().importer().rib_in(index) != nullptr),
              "the RIBs and the state machine disagree on a session");
      if (session != nullptr) check_exports(index, *session);
    }
  }

  void perform(std::size_t index, const bgp::Effect& effect) {
    using namespace bgp::effect;
    Remote& peer = peers_[index];
    control::Importer& importer = planes_.headend().importer();
    control::Exporter& exporter = planes_.headend().exporter();
    std::visit(
        Overloaded{[&](Connect) { peer.is_connecting = true; },
                   [&](Close close) { peer.forget(close.side); },
                   [&](const Send& send) {
                     require(bgp::next_frame(send.bytes, bgp::extended_message_size).has_value(),
                             "it sends a malformed message");
                   },
                   [&](const Up& up) {
                     importer.session_up(index, up.session, now_);
                     exporter.session_up(index, up.session, test::ip("2001:db8:f::1"));
                   },
                   [&](const Received& each) { std::ignore = importer.update(index, each.update); },
                   [&](RefreshWanted wanted) { exporter.refresh(index, wanted.family); },
                   [&](FamilyLost lost) { importer.family_lost(index, lost.family); },
                   [&](const Failed& failed) {
                     if (!failed.was_established) return;
                     importer.session_down(index,
                                           failed.is_graceful ? std::optional(now_) : std::nullopt);
                     exporter.session_down(index);
                   }},
        effect);
  }

  void check_exports(std::size_t index, bgp::Session session) {
    // Decode as the peer would. A family that Segue disabled because of the peer's errors is still
    // one that the peer accepts.
    session.families = test::all_families;
    session.add_path = {};
    std::swap(session.local_asn, session.remote_asn);
    for (control::Exporter& exporter = planes_.headend().exporter(); exporter.has_output(index);) {
      for (const bgp::Update& each :
           test::updates_in(exporter.take(index, true, true).messages, session))
        require(!each.fault && each.deviations.empty(), "it sends a malformed UPDATE");
    }
  }

  Planes& planes_;
  std::deque<Remote> peers_;
  bgp::Time now_;
};

void run_sessions(ByteView input) {
  Planes planes(input);
  const auto before = planes.resource_counts();
  Sessions sessions(planes);
  for (Reader in(input); !in.empty();) sessions.take_a_step(in);
  sessions.finish();
  require(planes.resource_counts() == before, "something has outlasted its session");
}

/// Writes the steps of a seed.
class Script {
 public:
  Script& step(Step kind, const Bytes& rest = {}) {
    Writer(input).u8(peer | raw(kind)).bytes(rest);
    return *this;
  }
  Script& establish(std::uint8_t flags = 0) {
    return step(Step::connect).step(Step::send_open, {flags});
  }
  Script& send(std::span<const Bytes> messages) {
    for (const Bytes& each : messages) {
      Writer out(step(Step::message, {each[bgp::header_size - 1]}).input);
      put_sized(out, ByteView(each).subspan(bgp::header_size));
    }
    return *this;
  }

  std::uint8_t peer = 0;
  Bytes input{};
};

std::vector<Bytes> bgp_seeds() {
  const std::vector<Bytes> messages = sample_messages();
  const std::vector<Bytes> routes = sample_routes();
  const auto vpn_routes = std::span(routes).last(3);
  std::vector<Bytes> network;
  for (const LinkStateObject& each : sample_network()) network.push_back(each.message());
  std::vector<Bytes> seeds{
      Script().establish().send(messages).input,
      Script().establish().send(network).send(routes).input,
      Script{0x80}.step(Step::accept).step(Step::send_open, {0}).send(routes).input,
      // Three graceful restarts: Segue sees the connection close; the peer reconnects before Segue
      // notices; and the peer returns after the restart time.
      Script()
          .establish()
          .send(routes)
          .step(Step::disconnect, {1})
          .step(Step::wait, {3})
          .establish(1)
          .send(vpn_routes)
          .input,
      Script().establish().send(vpn_routes).establish(5).step(Step::wait, {20}).input,
      Script()
          .establish()
          .send(vpn_routes)
          .step(Step::wait, {10})
          .step(Step::wait, {10})
          .establish(1)
          .input,
      // A connection collision.
      Script()
          .step(Step::accept)
          .step(Step::connect)
          .step(Step::send_open, {128})
          .step(Step::connect)
          .input};
  for (const Bytes& each : messages) seeds.push_back(Script().establish().send({&each, 1}).input);
  return seeds;
}

}  // namespace

const Target bgp_target{"bgp", run_sessions, bgp_seeds};

}  // namespace segue::fuzz
