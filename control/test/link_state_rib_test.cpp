#include "control/bgp_ls/import/link_state_rib.hpp"

#include <gtest/gtest.h>

#include "control/test/messages.hpp"
#include "control/test/topology.hpp"

namespace segue::test {
namespace {

/// A RIB of node NLRI from one peer, beside a plain map of what the RIB should hold.
struct NamedNodes {
  static bgp::LinkStateNlri nlri_of(unsigned router) {
    return {1, hex(fmt::format("02 0000000000000000 0100 000a 0203 0006 {:012x}", router))};
  }

  void announce(unsigned router, unsigned name) {
    const std::string text = fmt::format("{:04}-{}", router, name);
    const Bytes attribute = hex("0402" + sized(2, to_hex(Bytes(text.begin(), text.end()))));
    rib.set(nlri_of(router), {.rib_in = rib_in, .family = Family::link_state}, attribute);
    names[router] = text;
  }

  void withdraw(unsigned router) {
    rib.withdraw(nlri_of(router), *rib_in);
    names.erase(router);
  }

  std::vector<std::string> expected() const {
    std::vector<std::string> all;
    all.reserve(names.size());
    for (const auto& entry : names) all.push_back(entry.second);
    return all;
  }

  std::shared_ptr<control::AdjRibIn> rib_in =
      std::make_shared<control::AdjRibIn>(control::AdjRibIn{{}, session_with()});
  bgp::ls::LinkStateRib rib;
  std::map<unsigned, std::string> names;
};

std::vector<std::string> names_in(const srdb::RecordList& records) {
  std::vector<std::string> all;
  for (const auto& each : records) all.push_back(std::get<srdb::NodeRecord>(*each).name);
  return all;
}

TEST(LinkStateRib, ASnapshotHasTheRecordsOfItsStartWhateverChangesLater) {
  constexpr unsigned routers = 300;
  std::mt19937 random(1);
  NamedNodes nodes;
  const auto change_some = [&](unsigned count) {
    for (; count != 0; --count) {
      const auto router = static_cast<unsigned>(random() % routers);
      const auto name = static_cast<unsigned>(random() % 4);
      name == 0 ? nodes.withdraw(router) : nodes.announce(router, name);
    }
  };
  change_some(2 * routers);
  for (unsigned round = 0; round < 20; ++round) {
    const std::vector<std::string> expected = nodes.expected();
    srdb::Task<srdb::RecordList> snapshot = nodes.rib.snapshot();
    unsigned slices = 0;
    for (Budget budget(1); !snapshot.resume(budget); ++slices) change_some(5 * round);
    ASSERT_EQ(names_in(snapshot.result()), expected) << "round " << round;
    ASSERT_GT(slices, 3U);
  }
}

TEST(LinkStateRib, ASnapshotSurvivesTheLossOfThePeer) {
  NamedNodes nodes;
  for (unsigned router = 0; router < 100; ++router) nodes.announce(router, 1);
  srdb::Task<srdb::RecordList> snapshot = nodes.rib.snapshot();
  Budget short_slice(1);
  ASSERT_FALSE(snapshot.resume(short_slice));

  nodes.rib_in->session.families.erase(Family::link_state);
  nodes.rib.sweep();
  Budget unlimited(unlimited_steps);
  nodes.rib.work(unlimited);
  ASSERT_EQ(nodes.rib.size(), 0U);
  EXPECT_EQ(names_in(finish(std::move(snapshot))), nodes.expected());
  EXPECT_TRUE(finish(nodes.rib.snapshot()).empty());
}

}  // namespace
}  // namespace segue::test
