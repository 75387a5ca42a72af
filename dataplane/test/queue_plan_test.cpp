#include "dataplane/io/queue_plan.hpp"

#include <gmock/gmock.h>

namespace segue::dataplane {
namespace {

using testing::ElementsAre;
using Input = WorkerPlan::Input;

TEST(QueuePlan, SpreadsEachPortsQueuesOverTheWorkers) {
  const auto plans = plan_queues(std::vector<PortShape>{{2, 2}, {2, 2}}, std::vector{0, 0});
  EXPECT_THAT(plans[0].inputs, ElementsAre(Input{PortId{0}, 0}, Input{PortId{1}, 0}));
  EXPECT_THAT(plans[1].inputs, ElementsAre(Input{PortId{0}, 1}, Input{PortId{1}, 1}));
  EXPECT_EQ(plans[1].outputs[0].queue, 1);
  EXPECT_EQ(plans[1].outputs[0].owner, 1);
}

TEST(QueuePlan, ASingleTransmitQueueHasOneOwner) {
  const auto plans = plan_queues(std::vector<PortShape>{{1, 1}, {1, 1}}, std::vector{0, 0});
  EXPECT_THAT(plans[1].inputs, ElementsAre(Input{PortId{1}, 0}));
  EXPECT_EQ(plans[1].outputs[0].owner, 0);
}

TEST(QueuePlan, QueuesStayOnThePortsNodeIfAWorkerIsThere) {
  const auto plans = plan_queues(std::vector<PortShape>{{2, 2, 1}, {1, 2, 3}}, std::vector{0, 1});
  EXPECT_THAT(plans[0].inputs, ElementsAre(Input{PortId{1}, 0}));
  EXPECT_THAT(plans[1].inputs, ElementsAre(Input{PortId{0}, 0}, Input{PortId{0}, 1}));
}

}  // namespace
}  // namespace segue::dataplane
