#include "control/base/work_queue.hpp"

#include <gtest/gtest.h>

namespace segue::test {
namespace {

TEST(WorkQueue, CoalescesAndKeepsOrder) {
  WorkQueue<int> queue;
  for (const int key : {3, 1, 3, 2, 4}) queue.push(key);
  EXPECT_TRUE(queue.erase(1));
  std::vector<int> taken;
  Budget(2).drain(queue, [&](int key) { taken.push_back(key); });
  EXPECT_EQ(taken, (std::vector{3, 2}));
  EXPECT_EQ(queue.size(), 1);
}

}  // namespace
}  // namespace segue::test
