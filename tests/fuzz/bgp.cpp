// Two peers' connections, messages and time, from the state machine to the data plane's tables and
// back out as UPDATEs.

#include "control/bgp/session/peer.hpp"
#include "tests/fuzz/planes.hpp"

namespace segue::fuzz {
namespace {

using bgp::Side;

/// The input is a run of steps. The top bit of a step's first octet picks the peer.
enum class Step : std::uint8_t {
  message,     ///< A type and a body follow. It goes on the peer's newest connection.
  octets,      ///< Any part of a stream follows.
  connect,     ///< The peer opens a connection, and says nothing yet.
  answer,      ///< The peer accepts ours.
  greet,       ///< It sends an OPEN and a KEEPALIVE. An octet of switches follows.
  disconnect,  ///< An octet picks the connection.
  wait,        ///< For the square of an octet, in seconds.
};
constexpr unsigned step_kinds = 7;

bgp::Open open_with(std::uint8_t switches, const config::Peer& peer) {
  bgp::Open open = sample_open();
  bgp::Restart restart = test::must(open.restart);
  open.asn = peer.asn;
  restart.is_restarting = (switches & 1) != 0;
  restart.survives_notifications = (switches & 2) == 0;
  if ((switches & 4) != 0) restart.forwards[Family::ipv4_vpn] = false;
  if ((switches & 8) != 0) restart = {};
  open.restart = (switches & 16) == 0 ? std::optional(restart) : std::nullopt;
  if ((switches & 32) != 0) open.sends_paths = test::all_families;
  if ((switches & 64) != 0) open.hold_time = 0;
  // It then loses a collision.
  if ((switches & 128) != 0) open.router_id = RouterId{1};
  return open;
}

/// Stands in for the speaker's sockets and the control process's clock.
class Sessions {
 public:
  explicit Sessions(Planes& planes) : planes_(planes) {
    for (const config::Peer& each : sample_config().bgp.peers)
      peers_.emplace_back(sample_config().node, each).machine.start(now_);
    follow_up();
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
        if (const auto side = peer.machine.side_for_incoming()) connect(peer, *side);
        break;
      case Step::answer:
        if (std::exchange(peer.is_dialed, false)) connect(peer, Side::outgoing);
        break;
      case Step::greet:
        receive(peer, encode(open_with(in.u8(), peer.machine.settings())));
        follow_up();
        receive(peer, bgp::frame(bgp::MessageType::keepalive));
        break;
      case Step::disconnect:
        if (const Side side = bgp::sides[in.u8() % bgp::sides.size()]; peer.has(side)) {
          peer.forget(side);
          peer.machine.disconnected(side, "closed", now_);
        }
        break;
      case Step::wait: {
        const unsigned root = in.u8();
        pass(std::chrono::seconds(root * root));
        break;
      }
    }
    follow_up();
  }

  /// Ends the sessions, and waits until all that they leave behind must have gone.
  void finish() {
    for (Remote& each : peers_) each.machine.stop();
    follow_up();
    // Restart time, long-lived time, and the time that an on-demand policy lingers.
    for (int timer = 0; timer < 4; ++timer) {
      pass(std::chrono::hours(24));
      follow_up();
    }
  }

 private:
  struct Remote {
    Remote(const config::Node& node, const config::Peer& settings) : machine(node, settings) {}

    bool has(Side side) const {
      return std::ranges::count(connections, side) != 0 || (side == Side::outgoing && is_dialed);
    }
    void forget(Side side) {
      std::erase(connections, side);
      is_dialed &= side != Side::outgoing;
    }

    bgp::Peer machine;
    std::vector<Side> connections;  ///< The newest is last.
    bool is_dialed = false;
  };

  void connect(Remote& peer, Side side) {
    peer.forget(side);
    peer.connections.push_back(side);
    peer.machine.connected(side, now_);
  }

  void receive(Remote& peer, ByteView octets) {
    if (!peer.connections.empty()) peer.machine.received(peer.connections.back(), octets, now_);
  }

  void pass(std::chrono::seconds time) {
    now_ += time;
    for (Remote& each : peers_) {
      if (each.machine.deadline().value_or(bgp::Time::max()) <= now_) each.machine.tick(now_);
      require(each.machine.deadline().value_or(bgp::Time::max()) > now_, "a timer stays expired");
    }
    planes_.headend().importer().restart_helper().tick(now_);
    planes_.headend().on_demand().tick(now_);
  }

  void follow_up() {
    for (std::size_t index = 0; index < peers_.size(); ++index) {
      for (const bgp::Effect& each : peers_[index].machine.take_effects()) perform(index, each);
    }
    planes_.settle();
    planes_.headend().take_alerts();
    for (std::size_t index = 0; index < peers_.size(); ++index) {
      const bgp::Session* session = peers_[index].machine.session();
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
        Overloaded{
            [&](Connect) { peer.is_dialed = true; }, [&](Close close) { peer.forget(close.side); },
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
              importer.session_down(index, failed.is_graceful ? std::optional(now_) : std::nullopt);
              exporter.session_down(index);
            }},
        effect);
  }

  void check_exports(std::size_t index, bgp::Session session) {
    // A family that was disabled for what the peer sent is still one that it takes.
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

void hold_sessions(ByteView input) {
  Planes planes(input);
  const auto before = planes.holdings();
  Sessions sessions(planes);
  for (Reader in(input); !in.empty();) sessions.take_a_step(in);
  sessions.finish();
  require(planes.holdings() == before, "something has outlasted its session");
}

/// Writes the steps of a seed.
class Script {
 public:
  Script& step(Step kind, const Bytes& rest = {}) {
    Writer(input).u8(peer | raw(kind)).bytes(rest);
    return *this;
  }
  Script& establish(std::uint8_t switches = 0) {
    return step(Step::connect).step(Step::greet, {switches});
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
      Script{0x80}.step(Step::answer).step(Step::greet, {0}).send(routes).input,
      // A restart that is noticed, one that is not, and one that takes too long.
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
      // A collision.
      Script()
          .step(Step::answer)
          .step(Step::connect)
          .step(Step::greet, {128})
          .step(Step::connect)
          .input};
  for (const Bytes& each : messages) seeds.push_back(Script().establish().send({&each, 1}).input);
  return seeds;
}

}  // namespace

const Target bgp_target{"bgp", hold_sessions, bgp_seeds};

}  // namespace segue::fuzz
