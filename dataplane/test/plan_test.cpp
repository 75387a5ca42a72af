// How ports get their queues and buffers, and when a queue counts as stalled.

#include <gmock/gmock.h>

#include "dataplane/ports/buffer_plan.hpp"
#include "dataplane/ports/stall_watch.hpp"
#include "dataplane/workers/queue_plan.hpp"

namespace segue::dataplane {
namespace {

using testing::ElementsAre;
using Input = WorkerPlan::Input;

TEST(QueuePlan, SpreadsEachPortsQueuesOverTheWorkers) {
  const auto plans = plan_queues(std::vector<PortShape>{{2, 2}, {2, 2}}, std::vector{0, 0});
  EXPECT_THAT(plans[0].inputs, ElementsAre(Input{PortId{0}, 0}, Input{PortId{1}, 1}));
  EXPECT_THAT(plans[1].inputs, ElementsAre(Input{PortId{0}, 1}, Input{PortId{1}, 0}));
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

using Layout = QueueLayout;

TEST(QueueLayouts, TheControlQueueIsGivenUpFirstAndThenQueuesByPowersOfTwo) {
  const QueueLimits nic{.max_rx = 256, .max_tx = 256, .can_steer = true};
  EXPECT_THAT(queue_layouts(nic, std::nullopt, 3),
              ElementsAre(Layout{3, 3, true}, Layout{3, 3}, Layout{2, 2}, Layout{1, 1}));
  EXPECT_EQ(queue_layouts(nic, std::nullopt, 16)[1], (Layout{16, 16}));
  EXPECT_EQ(queue_layouts(nic, std::nullopt, 20)[2], (Layout{16, 16}));
  EXPECT_THAT(queue_layouts(nic, 6, 2), ElementsAre(Layout{6, 6, true}, Layout{6, 6}));
}

TEST(QueueLayouts, ADeviceThatCannotSpreadReceivesByOneQueue) {
  const QueueLimits nic{.max_rx = 2, .max_tx = 2, .can_spread = false};
  EXPECT_EQ(queue_layouts(nic, std::nullopt, 4).front(), (Layout{1, 2}));
  EXPECT_THAT(queue_layouts(nic, 2, 4), ElementsAre(Layout{1, 2}));
}

TEST(QueueLayouts, QueuesFromTheDeviceStringAreAllPolled) {
  const QueueLimits af_packet{.max_rx = 3, .max_tx = 3, .preset_rx = 3, .preset_tx = 3};
  EXPECT_THAT(queue_layouts(af_packet, std::nullopt, 1), ElementsAre(Layout{3, 3}));
}

TEST(Drivers, AVirtualFunctionIsNotTakenForItsPhysicalOne) {
  EXPECT_TRUE(host::Driver::named("net_ixgbe").merges_other_protocols);
  EXPECT_FALSE(host::Driver::named("net_ixgbe").is_virtual_function);
  EXPECT_TRUE(host::Driver::named("net_ixgbe_vf").is_virtual_function);
  EXPECT_TRUE(host::Driver::named("mlx5_pci").shrinks_rss_table);
  EXPECT_EQ(host::Driver::named("net_nonesuch").name, "");
}

PortRings rings_of(std::string_view driver, QueueLayout queues, unsigned size,
                   unsigned frame = 1526) {
  return {&host::Driver::named(driver), queues, size, size, frame};
}

TEST(BufferPlan, EveryPoolOutlastsAllTransmitRingsAndItsOwnReceiveRings) {
  constexpr unsigned workers = 4;
  const std::vector ports{
      rings_of("net_ice", {4, 4, true}, 16384), rings_of("net_vmxnet3", {4, 4}, 4096),
      rings_of("net_ice", {4, 4}, 16384, 9026), rings_of("net_virtio", {1, 1}, 64, 9026)};
  const unsigned in_transmit_rings = 8 * 16384 + 4 * 4096 + 64 + 3 * handover_size;
  const unsigned in_caches = workers * 3 * BufferPool::cache_size / 2;
  const BufferPlan plan = plan_buffers(ports, workers);
  ASSERT_EQ(plan.shared.size(), 2);
  EXPECT_EQ(plan.ports[0].shared, plan.ports[1].shared);
  const PoolShape& small = plan.shared[plan.ports[0].shared];
  const PoolShape& large = plan.shared[plan.ports[2].shared];
  EXPECT_GT(small.count, in_transmit_rings + in_caches + 5 * 16384 + 2 * 4 * 4096);
  EXPECT_GT(large.count, in_transmit_rings + in_caches + 4 * 16384 + 64);
  EXPECT_LT(small.buffer_size, 3000);
  EXPECT_GT(large.buffer_size, 9026);
}

TEST(BufferPlan, MemoryGrowsWithThePortsAndNotWithTheirSquare) {
  const auto memory = [](std::size_t ports) {
    return plan_buffers(std::vector(ports, rings_of("net_ice", {2, 2}, 1024)), 2).footprint(true);
  };
  EXPECT_LE(memory(32), 16 * memory(2));
}

TEST(BufferPlan, PoolsAreOnThePortsNodesAndAfXdpHasItsOwn) {
  std::vector ports(3, rings_of("net_ice", {1, 1}, 1024));
  ports[0].numa_node = 0;
  ports[1].numa_node = 1;
  ports[2] = rings_of("net_af_xdp", {1, 1}, 64);
  const BufferPlan plan = plan_buffers(ports, 1);
  EXPECT_EQ(plan.shared[plan.ports[1].shared].numa_node, 1);
  EXPECT_FALSE(plan.ports[1].own);
  EXPECT_GT(plan.ports[2].own.value().count, 2 * 2048 + 2 * 1024);
}

TEST(StallWatch, OnlyAQueueThatTakesNothingForSecondsHasStalled) {
  const auto at = [](int seconds) { return StallWatch::Time(std::chrono::seconds(seconds)); };
  StallWatch watch;
  for (int second = 1; second < 20; ++second)
    EXPECT_FALSE(watch.update(second, 100UL * second, at(second))) << "it is only overloaded";
  EXPECT_FALSE(watch.update(19, 1900, at(100))) << "it is only idle";
  EXPECT_FALSE(watch.update(19, 1901, at(101)));
  EXPECT_FALSE(watch.update(19, 1902, at(105)));
  EXPECT_TRUE(watch.update(19, 1903, at(106)));
  EXPECT_FALSE(watch.update(20, 1904, at(107)));
}

}  // namespace
}  // namespace segue::dataplane
