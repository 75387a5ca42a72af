// Tests of the BGP state machine, with simulated connections and time.

#include "control/bgp/session/peer.hpp"

#include <gmock/gmock.h>

#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace bgp;
using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr Side out = Side::outgoing;
constexpr Side in = Side::incoming;
const Bytes keepalive = frame(MessageType::keepalive);

Open their_open(std::uint32_t id = 200) { return {65000, 9, RouterId{id}, all_families}; }

std::string summary(const Effect& effect) {
  const auto side = [](Side which) { return std::array{"out", "in", "second"}[raw(which)]; };
  return std::visit(
      Overloaded{
          [&](const effect::Send& send) {
            constexpr std::array types{"", "open", "update", "", "keepalive"};
            const Bytes& bytes = send.bytes;
            return bytes[18] == 3 ? fmt::format("{} {}/{}", side(send.side), bytes[19], bytes[20])
                                  : fmt::format("{} {}", side(send.side), types.at(bytes[18]));
          },
          [&](effect::Close close) { return fmt::format("close {}", side(close.side)); },
          [&](const effect::Up& up) { return fmt::format("up {}", side(up.side)); },
          [](effect::Connect) { return std::string("connect"); },
          [](const effect::Received&) { return std::string("update"); },
          [](effect::RefreshWanted wanted) { return fmt::format("refresh {}", wanted.family); },
          [](effect::FamilyLost lost) { return fmt::format("lost {}", lost.family); },
          [](const effect::Failed& failed) {
            if (!failed.was_established) return std::string("failed");
            return std::string(failed.is_graceful ? "restarting" : "down");
          }},
      effect);
}

class Fsm : public testing::Test {
 protected:
  void start(bool passive = false, Families families = all_families) {
    peer = Peer({.router_id = RouterId{100}, .asn = 65000},
                {.asn = 65000, .passive = passive, .families = std::move(families)});
    peer.start(now);
  }

  std::vector<std::string> effects() {
    std::vector<std::string> summaries;
    for (const Effect& effect : peer.take_effects()) summaries.push_back(summary(effect));
    return summaries;
  }

  std::vector<std::string> receive(Side side, const Bytes& bytes) {
    peer.take_effects();
    peer.received(side, bytes, now);
    return effects();
  }

  std::vector<std::string> next_timer() {
    now = must(peer.deadline());
    peer.tick(now);
    return effects();
  }

  /// Simulates an incoming connection from the peer, and returns the effects.
  std::vector<std::string> connect_again() {
    peer.take_effects();
    peer.connected(newest_side = must(peer.side_for_incoming()), now);
    return effects();
  }

  /// Simulates an incoming connection, and returns the OPEN that Segue sends on it.
  Open our_open() {
    peer.take_effects();
    peer.connected(must(peer.side_for_incoming()), now);
    const Bytes sent = std::get<effect::Send>(peer.take_effects().back()).bytes;
    return decode_open(ByteView(sent).subspan(header_size)).value();
  }

  void establish(const Open& open = their_open(), Side side = out) {
    peer.connected(side, now);
    receive(side, encode(open));
    receive(side, keepalive);
    ASSERT_EQ(peer.state(), State::established);
  }

  Time now{};
  Side newest_side{};
  Peer peer{{}, {}};
};

TEST_F(Fsm, AnActivePeerGoesThroughEveryState) {
  start();
  EXPECT_THAT(effects(), ElementsAre("connect"));
  EXPECT_EQ(peer.state(), State::connect);
  peer.connected(out, now);
  EXPECT_THAT(effects(), ElementsAre("out open"));
  EXPECT_EQ(peer.state(), State::open_sent);
  EXPECT_THAT(receive(out, encode(their_open())), ElementsAre("out keepalive"));
  EXPECT_EQ(peer.state(), State::open_confirm);
  EXPECT_THAT(receive(out, keepalive), ElementsAre("up out"));
  EXPECT_EQ(peer.session()->hold_time, 9);

  peer.stop();
  EXPECT_THAT(effects(), ElementsAre("out 6/2", "close out", "down"));
  EXPECT_EQ(peer.state(), State::idle);
  EXPECT_FALSE(peer.side_for_incoming());
  EXPECT_FALSE(peer.deadline());
}

TEST_F(Fsm, APassivePeerNeverConnects) {
  start(true);
  EXPECT_THAT(effects(), IsEmpty());
  peer.connected(in, now);
  peer.disconnected(in, "", now);
  EXPECT_EQ(peer.state(), State::active);
  EXPECT_FALSE(peer.deadline());
}

TEST_F(Fsm, MessagesMayArriveAnOctetAtATime) {
  start(true);
  peer.connected(in, now);
  for (const Bytes& message : {encode(their_open()), keepalive}) {
    for (const std::uint8_t octet : message) receive(in, {octet});
  }
  EXPECT_EQ(peer.state(), State::established);
}

TEST_F(Fsm, RetriesBackOffToTheConfiguredTime) {
  start();
  for (const auto longest : {1s, 2s, 4s, 8s, 10s, 10s}) {
    peer.disconnected(out, "refused", now);
    effects();
    const Time::duration wait = must(peer.deadline()) - now;
    EXPECT_TRUE(wait <= longest && wait * 4 >= longest * 3);
    EXPECT_THAT(next_timer(), ElementsAre("connect"));
  }
  EXPECT_THAT(next_timer(), ElementsAre("close out", "failed", "connect"));
}

TEST_F(Fsm, KeepalivesGoOutAndSilenceEndsTheSession) {
  start();
  establish();
  EXPECT_THAT(next_timer(), ElementsAre("out keepalive"));
  EXPECT_LE(now, Time(3s));
  receive(out, keepalive);
  const Time last_received = now;
  std::vector<std::string> last;
  while (peer.state() == State::established) last = next_timer();
  EXPECT_EQ(now - last_received, 9s);
  EXPECT_THAT(last, ElementsAre("out 4/0", "close out", "down"));
}

TEST_F(Fsm, AHoldTimeOfZeroHasNoTimers) {
  start();
  establish({65000, 0, RouterId{200}, all_families});
  EXPECT_FALSE(peer.deadline());
}

TEST_F(Fsm, APeerThatNeverOpensIsGivenUp) {
  start(true);
  peer.connected(in, now);
  effects();
  EXPECT_THAT(next_timer(), ElementsAre("in 4/0", "close in", "failed"));
}

TEST_F(Fsm, RefusesTheWrongOpen) {
  start(true, {Family::ipv6_sr_policy});
  const auto answer = [&](const Open& open) {
    peer.connected(in, now);
    return receive(in, encode(open)).at(0);
  };
  EXPECT_EQ(answer({65001, 9, RouterId{200}, all_families}), "in 2/2");
  EXPECT_EQ(answer(their_open(100)), "in 2/3");
  EXPECT_EQ(answer({65000, 9, RouterId{200}, {Family::ipv4_unicast}}), "in 2/7");
}

TEST_F(Fsm, AMessageInTheWrongStateIsAnError) {
  start();
  peer.connected(out, now);
  EXPECT_EQ(receive(out, keepalive).at(0), "out 5/1");
  peer.connected(out, now);
  receive(out, encode(their_open()));
  EXPECT_EQ(receive(out, encode_end_of_rib(Family::ipv4_unicast)).at(0), "out 5/2");
  establish();
  EXPECT_EQ(receive(out, encode(their_open())).at(0), "out 5/3");
}

TEST_F(Fsm, ACollisionKeepsTheConnectionOfTheHigherIdentifier) {
  for (const std::uint32_t id : {50, 200}) {
    for (const auto& [first, second] : {std::pair{in, out}, std::pair{out, in}}) {
      start();
      peer.connected(out, now);
      peer.connected(in, now);
      receive(first, encode(their_open(id)));
      EXPECT_EQ(receive(second, encode(their_open(id))).at(0), id > 100 ? "out 6/7" : "in 6/7");
      EXPECT_THAT(receive(id > 100 ? in : out, keepalive),
                  ElementsAre(id > 100 ? "up in" : "up out"));
    }
  }
}

TEST_F(Fsm, AnEstablishedSessionWinsACollision) {
  start();
  peer.connected(in, now);
  establish();
  EXPECT_THAT(receive(in, encode(their_open())), ElementsAre("in 6/7", "close in"));
  EXPECT_EQ(peer.state(), State::established);
}

TEST_F(Fsm, ABareConnectionDoesNotDisplaceOneThatIsOpening) {
  start(true);
  connect_again();
  receive(in, encode(their_open()));
  for (int i = 0; i < 3; ++i) EXPECT_THAT(connect_again(), ElementsAre("second open"));
  EXPECT_THAT(receive(in, keepalive), ElementsAre("up in"));
}

TEST_F(Fsm, OfTwoConnectionsFromThePeerTheLastToOpenStays) {
  start(true);
  connect_again();
  receive(in, encode(their_open()));
  connect_again();
  EXPECT_THAT(receive(newest_side, encode(their_open())),
              ElementsAre("in 6/7", "close in", "second keepalive"));
}

TEST_F(Fsm, AddPathIsTakenForRoutesWhereThePeerSendsIt) {
  peer = Peer({.router_id = RouterId{100}, .asn = 65000},
              {.asn = 65000, .families = all_families, .add_path = true});
  peer.start(now);
  const Open ours = our_open();
  EXPECT_THAT(ours.receives_paths, ElementsAre(Family::ipv4_unicast, Family::ipv6_unicast,
                                               Family::ipv4_vpn, Family::ipv6_vpn));
  EXPECT_THAT(ours.sends_paths, IsEmpty());
  // The ADD-PATH entries are: send, receive, both, an undefined value, and a family for which Segue
  // did not offer ADD-PATH.
  const std::string capabilities =
      "0104 00010001 45" + sized(1, "00010102 00020101 00018003 00028007 00014903");
  peer.connected(out, now);
  receive(out, frame(MessageType::open,
                     hex("04 fde8 0009 000000c8" + sized(1, "02" + sized(1, capabilities)))));
  receive(out, keepalive);
  EXPECT_THAT(peer.session()->add_path, ElementsAre(Family::ipv4_unicast, Family::ipv4_vpn));
}

TEST_F(Fsm, ANotificationIsNotAnswered) {
  start();
  establish();
  EXPECT_THAT(receive(out, encode(Notification{Error::administrative_shutdown})),
              ElementsAre("close out", "down"));
}

TEST_F(Fsm, RouteRefreshIsForNegotiatedFamilies) {
  start(false, {Family::ipv6_sr_policy});
  establish();
  EXPECT_THAT(receive(out, frame(MessageType::route_refresh, hex("00020049"))),
              ElementsAre("refresh ipv6-sr-policy"));
  EXPECT_THAT(receive(out, frame(MessageType::route_refresh, hex("00010001"))), IsEmpty());
}

TEST_F(Fsm, BrokenNlriCostsItsFamilyAndTheLastFamilyCostsTheSession) {
  start(false, {Family::ipv4_sr_policy, Family::ipv6_sr_policy});
  establish();
  const auto broken = [](const char* afi) {
    return frame(MessageType::update, update_body(mp_unreach(std::string(afi) + "49 60 00")));
  };
  EXPECT_THAT(receive(out, broken("0001")), ElementsAre("lost ipv4-sr-policy", "update"));
  EXPECT_THAT(receive(out, broken("0001")), ElementsAre("update"));
  EXPECT_THAT(receive(out, broken("0002")), ElementsAre("out 3/9", "close out", "down"));
}

TEST_F(Fsm, TakesAnExtendedMessage) {
  start();
  establish();
  EXPECT_THAT(
      receive(out, frame(MessageType::update, update_body("", "", std::string(120000, '0')))),
      ElementsAre("update"));
}

class GracefulFsm : public Fsm {
 protected:
  void begin(Start how = Start::cold) {
    peer = Peer(
        {.router_id = RouterId{100}, .asn = 65000},
        {.asn = 65000, .families = all_families, .graceful_restart = config::GracefulRestart{}},
        how);
    peer.start(now);
  }

  void establish_with(bool survives_notifications, Side side = out) {
    begin();
    peer_open.restart = {.survives_notifications = survives_notifications,
                         .seconds = 90,
                         .forwards = {{Family::ipv6_vpn, true}}};
    establish(peer_open, side);
  }

  Open peer_open = their_open();
};

TEST_F(GracefulFsm, ANotificationEndsItForGoodUnlessBothSidesSayOtherwise) {
  const Notification cease{Error::administrative_shutdown};
  establish_with(false);
  EXPECT_THAT(receive(out, encode(cease)), ElementsAre("close out", "down"));
  establish_with(true);
  EXPECT_THAT(receive(out, encode(cease)), ElementsAre("close out", "restarting"));
  establish_with(true);
  EXPECT_THAT(receive(out, encode(as_hard_reset(cease))), ElementsAre("close out", "down"));
}

TEST_F(GracefulFsm, ASpeakerThatStopsSendsAHardReset) {
  establish_with(true);
  peer.take_effects();
  peer.stop();
  EXPECT_THAT(effects(), ElementsAre("out 6/9", "close out", "down"));
}

// RFC 4724, section 5. The rule applies whichever side opened the session, and even if the Restart
// State bit is clear.
TEST_F(GracefulFsm, APeerThatNamedAFamilyReplacesItsSessionWithNoNotification) {
  establish_with(false, out);
  EXPECT_THAT(connect_again(), ElementsAre("close out", "restarting", "in open"));
  EXPECT_THAT(receive(in, encode(peer_open)), ElementsAre("in keepalive"));
  EXPECT_THAT(receive(in, keepalive), ElementsAre("up in"));
  EXPECT_THAT(connect_again(), ElementsAre("close in", "restarting", "second open"));
  receive(newest_side, encode(peer_open));
  EXPECT_THAT(receive(newest_side, keepalive), ElementsAre("up second"));
}

TEST_F(GracefulFsm, AnyOtherPeersSessionOutlastsASecondConnection) {
  const Restart helper_only{.is_restarting = true, .survives_notifications = true, .seconds = 90};
  for (const std::optional<Restart>& restart :
       {std::optional<Restart>(), std::optional(helper_only)}) {
    for (const Side side : {out, in}) {
      begin();
      peer_open.restart = restart;
      establish(peer_open, side);
      EXPECT_THAT(connect_again(), ElementsAre(testing::EndsWith(" open")));
      peer.disconnected(newest_side, "the peer closed the connection", now);
      EXPECT_THAT(effects(), ElementsAre(side == out ? "close in" : "close second"));
      connect_again();
      EXPECT_THAT(receive(newest_side, encode(peer_open)),
                  ElementsAre(testing::EndsWith(" 6/7"), testing::StartsWith("close")));
      ASSERT_EQ(peer.state(), State::established);

      // If the session ends while a second connection is open, the second connection takes over.
      connect_again();
      peer.disconnected(side, "reset", now);
      EXPECT_THAT(effects(), ElementsAre(testing::StartsWith("close"), "down"));
      receive(newest_side, encode(peer_open));
      receive(newest_side, keepalive);
      EXPECT_EQ(peer.state(), State::established);
    }
  }
}

TEST_F(GracefulFsm, TheLoserOfACollisionDoesNotPassForARestart) {
  begin();
  peer_open.restart = {
      .is_restarting = true, .seconds = 90, .forwards = {{Family::ipv6_vpn, true}}};
  connect_again();
  establish(peer_open, out);
  EXPECT_THAT(receive(in, encode(peer_open)), ElementsAre("in 6/7", "close in"));
}

TEST_F(GracefulFsm, OnlyASpeakerThatHasRestartedSaysSo) {
  const auto bits = [&] {
    const Restart restart = must(our_open().restart);
    return std::string(restart.is_restarting ? "R" : "") +
           (restart.forwards.at(Family::ipv4_vpn) ? "F" : "");
  };
  begin(Start::cold);
  EXPECT_EQ(bits(), "");
  begin(Start::running);
  EXPECT_EQ(bits(), "F");
  begin(Start::warm);
  EXPECT_EQ(bits(), "RF");
  establish();
  EXPECT_EQ(bits(), "F");
  begin(Start::warm);
  peer.finish_restart();
  EXPECT_EQ(bits(), "F");
}

}  // namespace
}  // namespace segue::test
