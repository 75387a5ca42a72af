#include "control/srdb/task.hpp"

#include <gtest/gtest.h>

#include <memory>
#include <stdexcept>

namespace segue::test {
namespace {

using srdb::Spend;
using srdb::Task;

Task<int> count_to(int last, int& progress) {
  for (int i = 0; i < last; ++i) {
    ++progress;
    co_await Spend(1);
  }
  co_return last;
}

Task<int> count_twice(int last, int& progress) {
  const int first = co_await count_to(last, progress);
  const int second = co_await count_to(last, progress);
  co_return first + second;
}

Task<> hold_forever(std::shared_ptr<int> held) {
  while (held) co_await Spend(1);
}

Task<> await_task(Task<> other) { co_await other; }

Task<> throw_after_a_step() {
  co_await Spend(1);
  throw std::out_of_range("thrown in a task");
}

TEST(Task, NestedTasksShareOneBudgetAndResumeWhereTheyStopped) {
  int progress = 0;
  Task<int> task = count_twice(5, progress);
  EXPECT_EQ(progress, 0);
  for (const int expected : {3, 6, 9}) {
    Budget budget(3);
    EXPECT_FALSE(task.resume(budget));
    EXPECT_EQ(progress, expected);
  }
  Budget budget(3);
  ASSERT_TRUE(task.resume(budget));
  EXPECT_EQ(task.result(), 10);
  EXPECT_FALSE(budget.is_spent());
}

TEST(Task, CancellingItDestroysTheTaskThatItAwaits) {
  const auto held = std::make_shared<int>();
  std::optional<Task<>> task(await_task(hold_forever(held)));
  Budget budget(2);
  EXPECT_FALSE(task->resume(budget));
  EXPECT_EQ(held.use_count(), 2);
  task.reset();
  EXPECT_EQ(held.use_count(), 1);
}

TEST(Task, AnExceptionReachesTheCallerOfResume) {
  Task<> task = await_task(throw_after_a_step());
  Budget first(1);
  EXPECT_FALSE(task.resume(first));
  Budget second(1);
  EXPECT_THROW(task.resume(second), std::out_of_range);
}

}  // namespace
}  // namespace segue::test
