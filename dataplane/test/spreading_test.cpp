// Tests of software RSS.

#include <gmock/gmock.h>

#include <map>

#include "dataplane/test/router.hpp"
#include "dataplane/workers/spreader.hpp"
#include "dataplane/workers/spreading_hash.hpp"

namespace segue::test {
namespace {

using dataplane::Spreader;
using dataplane::spreading_hash;

/// Returns the packet as one PE sends it to one SID of another.
Bytes tunneled(const Packet& inner, std::uint16_t label) {
  Bytes frame = on_list(inner.frame(), {own_sid(1), own_sid(2)}, 1);
  dataplane::wire::store_be16(&frame[16], label);
  return frame;
}

TEST(SpreadingHash, FollowsTheFlowLabelOrElseTheInnerFlow) {
  for (const IpAddress& to : {ip("203.0.113.1"), ip("2001:db8:ce::1")}) {
    const auto hash = [&](std::uint16_t port, std::uint16_t label, std::uint8_t dscp = 0) {
      return spreading_hash(tunneled({to, dscp, port}, label));
    };
    EXPECT_EQ(hash(1, 7), hash(2, 7));
    EXPECT_NE(hash(1, 7), hash(1, 8));
    EXPECT_NE(hash(1, 0), hash(2, 0));
    EXPECT_EQ(hash(1, 0), hash(1, 0, 46));
  }
}

TEST(SpreadingHash, KeepsAFlowAndTheFragmentsOfAPacketTogether) {
  const auto hash = [](const Packet& packet) { return spreading_hash(packet.frame()); };
  const IpAddress to = ip("2001:db8:ce::1");
  EXPECT_NE(hash({}), hash({.source_port = 9}));
  EXPECT_EQ(hash({.destination = to, .flow_label = 1}), hash({.destination = to, .flow_label = 2}));
  EXPECT_EQ(hash({.fragment = 0x2000}), hash({.source_port = 9, .fragment = 0x00b9}));
  EXPECT_EQ(
      hash({.destination = to, .protocol = IPPROTO_FRAGMENT, .options = hex("1100 0001 00000007")}),
      hash({.destination = to,
            .source_port = 9,
            .protocol = IPPROTO_FRAGMENT,
            .options = hex("1100 05a8 00000007")}));
}

TEST(SpreadingHash, ReadsNothingPastTheEndOfAFrame) {
  for (const Bytes& whole :
       {tunneled({}, 0), tunneled({ip("2001:db8:ce::1")}, 0), Packet{}.frame()}) {
    for (std::size_t size = 0; size <= whole.size(); ++size)
      EXPECT_EQ(spreading_hash(Bytes(whole.data(), whole.data() + size)).has_value(), size >= 18);
  }
}

TEST(Spreader, SharesFlowsEvenlyAndKeepsEachInOrder) {
  constexpr unsigned flows = 2000;
  constexpr unsigned packets = 4 * flows;
  const Pool pool;
  for (const unsigned workers : {2, 5}) {
    const Spreader spreader = must(Spreader::create(workers, 1, 512));
    stats::WorkerTotals totals{};
    std::vector<unsigned> counts(workers);
    std::map<unsigned, std::pair<unsigned, unsigned>> last;  // By flow: the worker and the packet.
    const auto forward_on = [&](unsigned worker, std::span<rte_mbuf*> burst) {
      for (rte_mbuf* packet : burst) {
        const unsigned number = packet->hash.usr;
        if (const auto before = last.find(number % flows); before != last.end()) {
          ASSERT_EQ(before->second, std::pair(worker, number - flows));
        }
        last[number % flows] = {worker, number};
        ++counts[worker];
        rte_pktmbuf_free(packet);
      }
    };
    std::array<rte_mbuf*, 250> burst;
    for (unsigned number = 0; number < packets;) {
      for (rte_mbuf*& packet : burst) {
        packet = pool.load(tunneled({}, static_cast<std::uint16_t>(1 + number % flows)));
        packet->hash.usr = number++;
      }
      forward_on(0, spreader.spread(0, burst, totals));
      for (unsigned worker = 0; worker < workers; ++worker)
        forward_on(worker, spreader.take(worker, burst));
    }
    EXPECT_EQ(pool.in_use(), 0);
    EXPECT_EQ(totals.events[raw(stats::WorkerEvent::spread)], packets - counts[0]);
    // With more than two workers, the receiver takes no share.
    const unsigned sharing = workers == 2 ? 2 : workers - 1;
    for (unsigned worker = workers - sharing; worker < workers; ++worker)
      EXPECT_NEAR(counts[worker], 1.0 * packets / sharing, 0.15 * packets / sharing);
  }
}

TEST(Spreader, CountsWhatAFullRingDrops) {
  const Pool pool;
  const Spreader spreader = must(Spreader::create(3, 1, 16));
  stats::WorkerTotals totals{};
  std::array<rte_mbuf*, 20> burst;
  std::ranges::generate(burst, [&] { return pool.load(tunneled({}, 1)); });
  EXPECT_TRUE(spreader.spread(0, burst, totals).empty());
  EXPECT_EQ(totals.drops[raw(DropReason::worker_full)], 5);
  EXPECT_EQ(pool.in_use(), 15);
}

}  // namespace
}  // namespace segue::test
