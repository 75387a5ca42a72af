#include "control/bgp/peer.hpp"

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
  const auto side = [](Side which) { return which == out ? "out" : "in"; };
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

  std::vector<std::string> hear(Side side, const Bytes& bytes) {
    peer.take_effects();
    peer.received(side, bytes, now);
    return effects();
  }

  std::vector<std::string> next_timer() {
    now = must(peer.deadline());
    peer.tick(now);
    return effects();
  }

  void establish(const Open& open = their_open()) {
    peer.connected(out, now);
    hear(out, encode(open));
    hear(out, keepalive);
    ASSERT_EQ(peer.state(), State::established);
  }

  Time now{};
  Peer peer{{}, {}};
};

TEST_F(Fsm, AnActivePeerGoesThroughEveryState) {
  start();
  EXPECT_THAT(effects(), ElementsAre("connect"));
  EXPECT_EQ(peer.state(), State::connect);
  peer.connected(out, now);
  EXPECT_THAT(effects(), ElementsAre("out open"));
  EXPECT_EQ(peer.state(), State::open_sent);
  EXPECT_THAT(hear(out, encode(their_open())), ElementsAre("out keepalive"));
  EXPECT_EQ(peer.state(), State::open_confirm);
  EXPECT_THAT(hear(out, keepalive), ElementsAre("up out"));
  EXPECT_EQ(peer.session()->hold_time, 9);
  EXPECT_FALSE(peer.accepts_connection());
  peer.stop();
  EXPECT_THAT(effects(), ElementsAre("out 6/2", "close out", "down"));
  EXPECT_EQ(peer.state(), State::idle);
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
    for (const std::uint8_t octet : message) hear(in, {octet});
  }
  EXPECT_EQ(peer.state(), State::established);
}

TEST_F(Fsm, RetriesBackOffToTheConfiguredTime) {
  start();
  for (const auto most : {1s, 2s, 4s, 8s, 10s, 10s}) {
    peer.disconnected(out, "refused", now);
    effects();
    const Time::duration wait = must(peer.deadline()) - now;
    EXPECT_TRUE(wait <= most && wait * 4 >= most * 3);
    EXPECT_THAT(next_timer(), ElementsAre("connect"));
  }
  EXPECT_THAT(next_timer(), ElementsAre("close out", "failed", "connect"));
}

TEST_F(Fsm, KeepalivesGoOutAndSilenceEndsTheSession) {
  start();
  establish();
  EXPECT_THAT(next_timer(), ElementsAre("out keepalive"));
  EXPECT_LE(now, Time(3s));
  hear(out, keepalive);
  const Time last_heard = now;
  std::vector<std::string> last;
  while (peer.state() == State::established) last = next_timer();
  EXPECT_EQ(now - last_heard, 9s);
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
    return hear(in, encode(open)).at(0);
  };
  EXPECT_EQ(answer({65001, 9, RouterId{200}, all_families}), "in 2/2");
  EXPECT_EQ(answer(their_open(100)), "in 2/3");
  EXPECT_EQ(answer({65000, 9, RouterId{200}, {Family::ipv4_unicast}}), "in 2/7");
}

TEST_F(Fsm, AMessageInTheWrongStateIsAnError) {
  start();
  peer.connected(out, now);
  EXPECT_EQ(hear(out, keepalive).at(0), "out 5/1");
  peer.connected(out, now);
  hear(out, encode(their_open()));
  EXPECT_EQ(hear(out, encode_end_of_rib(Family::ipv4_unicast)).at(0), "out 5/2");
  establish();
  EXPECT_EQ(hear(out, encode(their_open())).at(0), "out 5/3");
}

TEST_F(Fsm, ACollisionKeepsTheConnectionOfTheHigherIdentifier) {
  for (const std::uint32_t id : {50, 200}) {
    for (const auto& [first, second] : {std::pair{in, out}, std::pair{out, in}}) {
      start();
      peer.connected(out, now);
      peer.connected(in, now);
      hear(first, encode(their_open(id)));
      EXPECT_EQ(hear(second, encode(their_open(id))).at(0), id > 100 ? "out 6/7" : "in 6/7");
      EXPECT_THAT(hear(id > 100 ? in : out, keepalive), ElementsAre(id > 100 ? "up in" : "up out"));
    }
  }
}

TEST_F(Fsm, AnEstablishedSessionWinsACollision) {
  start();
  peer.connected(in, now);
  establish();
  EXPECT_THAT(hear(in, encode(their_open())), ElementsAre("in 6/7", "close in"));
  EXPECT_EQ(peer.state(), State::established);
}

TEST_F(Fsm, ANotificationIsNotAnswered) {
  start();
  establish();
  EXPECT_THAT(hear(out, encode(Notification{Error::administrative_shutdown})),
              ElementsAre("close out", "down"));
}

TEST_F(Fsm, RouteRefreshIsForNegotiatedFamilies) {
  start(false, {Family::ipv6_sr_policy});
  establish();
  EXPECT_THAT(hear(out, frame(MessageType::route_refresh, hex("00020049"))),
              ElementsAre("refresh ipv6-sr-policy"));
  EXPECT_THAT(hear(out, frame(MessageType::route_refresh, hex("00010001"))), IsEmpty());
}

TEST_F(Fsm, BrokenNlriCostsItsFamilyAndTheLastFamilyCostsTheSession) {
  start(false, {Family::ipv4_sr_policy, Family::ipv6_sr_policy});
  establish();
  const auto broken = [](const char* afi) {
    return frame(MessageType::update, update_body(mp_unreach(std::string(afi) + "49 60 00")));
  };
  EXPECT_THAT(hear(out, broken("0001")), ElementsAre("lost ipv4-sr-policy", "update"));
  EXPECT_THAT(hear(out, broken("0001")), ElementsAre("update"));
  EXPECT_THAT(hear(out, broken("0002")), ElementsAre("out 3/9", "close out", "down"));
}

TEST_F(Fsm, TakesAnExtendedMessage) {
  start();
  establish();
  EXPECT_THAT(hear(out, frame(MessageType::update, update_body("", "", std::string(120000, '0')))),
              ElementsAre("update"));
}

class GracefulFsm : public Fsm {
 protected:
  void establish_with(bool survives_notifications) {
    peer = Peer(
        {.router_id = RouterId{100}, .asn = 65000},
        {.asn = 65000, .families = all_families, .graceful_restart = config::GracefulRestart{}});
    peer.start(now);
    offer.restart = {.survives_notifications = survives_notifications, .seconds = 90};
    establish(offer);
  }

  Open offer = their_open();
};

TEST_F(GracefulFsm, ANotificationEndsItForGoodUnlessBothSidesSayOtherwise) {
  const Notification cease{Error::administrative_shutdown};
  establish_with(false);
  EXPECT_THAT(hear(out, encode(cease)), ElementsAre("close out", "down"));
  establish_with(true);
  EXPECT_THAT(hear(out, encode(cease)), ElementsAre("close out", "restarting"));
  establish_with(true);
  EXPECT_THAT(hear(out, encode(as_hard_reset(cease))), ElementsAre("close out", "down"));
}

TEST_F(GracefulFsm, ASpeakerThatStopsSendsAHardReset) {
  establish_with(true);
  peer.take_effects();
  peer.stop();
  EXPECT_THAT(effects(), ElementsAre("out 6/9", "close out", "down"));
}

TEST_F(GracefulFsm, APeerThatHasRestartedReplacesItsSession) {
  establish_with(false);
  peer.connected(in, now);
  offer.restart->is_restarting = true;
  EXPECT_THAT(hear(in, encode(offer)), ElementsAre("close out", "restarting", "in keepalive"));
  EXPECT_THAT(hear(in, keepalive), ElementsAre("up in"));
}

}  // namespace
}  // namespace segue::test
