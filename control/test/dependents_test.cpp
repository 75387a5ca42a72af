#include "control/base/dependents.hpp"

#include <gtest/gtest.h>

#include <random>
#include <set>

namespace segue::test {
namespace {

/// A dependent that exists from a notification on must be visited, whatever changes meanwhile.
TEST(Dependents, VisitsEveryNotifiedDependentInSlices) {
  using Link = std::pair<unsigned, unsigned>;
  std::mt19937 random(1);
  Dependents<unsigned, Link> dependents;
  std::multiset<Link> links;
  std::set<Link> owed;
  for (int step = 0; step < 20'000; ++step) {
    const Link link(random() % 8, random() % 16);
    const unsigned key = link.first;
    const std::set<Link> of_key(links.lower_bound({key, 0}), links.lower_bound({key + 1, 0}));
    std::set<Link> listed;
    dependents.for_each(key, [&](const Link& each) { listed.insert(each); });
    ASSERT_EQ(listed, of_key);
    ASSERT_EQ(dependents.has(key), !of_key.empty());

    if (const auto choice = random() % 16; choice == 0) {
      dependents.notify(key);
      owed.insert(of_key.begin(), of_key.end());
    } else if (choice < 4) {
      dependents.add(key, link);
      links.insert(link);
    } else if (choice < 10 && links.contains(link)) {
      dependents.remove(key, link);
      links.erase(links.find(link));
      if (!links.contains(link)) owed.erase(link);
    } else {
      Budget budget(2);
      int visits = 0;
      dependents.visit_notified(budget, [&](const Link& each) {
        EXPECT_TRUE(links.contains(each));
        owed.erase(each);
        ++visits;
      });
      ASSERT_LE(visits, 2);
    }
    ASSERT_TRUE(dependents.pending() != 0 || owed.empty());
  }
}

}  // namespace
}  // namespace segue::test
