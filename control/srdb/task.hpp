// A long computation, written as a coroutine, that runs a slice at a time:
//
//   Task<Cost> total(std::span<const Cost> costs) {
//     Cost sum = 0;
//     for (const Cost each : costs) {
//       sum += each;
//       co_await Spend(1);
//     }
//     co_return sum;
//   }
//
// A task may also `co_await` another task, which then draws on the same budget. Other events are
// handled at any `co_await`, so a task must not hold an iterator across one if those events can
// change the container. Whatever a task takes by reference must outlive the task.
#pragma once

#include <coroutine>
#include <optional>
#include <type_traits>
#include <utility>

#include "control/base/work_queue.hpp"

namespace segue::srdb {
namespace detail {

/// The part of a task's promise that does not depend on the type of its result.
struct TaskState {
  std::suspend_always initial_suspend() noexcept { return {}; }
  std::suspend_always final_suspend() noexcept { return {}; }
  [[noreturn]] void unhandled_exception() { throw; }

  /// Continues the innermost awaited task first. Returns true if this task has finished.
  bool resume(Budget& slice) {
    budget = &slice;
    if (awaited != nullptr && !awaited->resume(slice)) return false;
    awaited = nullptr;
    coroutine.resume();
    return coroutine.done();
  }

  std::coroutine_handle<> coroutine;
  Budget* budget = nullptr;
  TaskState* awaited = nullptr;
};

template <typename Value>
struct TaskResult : TaskState {
  void return_value(Value returned) { value.emplace(std::move(returned)); }
  Value take() { return std::move(*value); }

  std::optional<Value> value;
};

template <>
struct TaskResult<void> : TaskState {
  void return_void() {}
  void take() {}
};

}  // namespace detail

/// `co_await Spend(steps)` charges work to the budget, and ends the slice if the budget is spent.
class Spend {
 public:
  explicit Spend(std::size_t steps) : steps_(steps) {}

  bool await_ready() const noexcept { return false; }
  template <typename Promise>
  bool await_suspend(std::coroutine_handle<Promise> task) const noexcept {
    Budget& budget = *task.promise().budget;
    budget.spend(steps_);
    return budget.is_spent();
  }
  void await_resume() const noexcept {}

 private:
  std::size_t steps_;
};

/// A task does nothing until it is resumed or awaited. Destroying an unfinished task cancels it.
template <typename Value = void>
class [[nodiscard]] Task {
 public:
  struct promise_type : detail::TaskResult<Value> {
    Task get_return_object() {
      this->coroutine = std::coroutine_handle<promise_type>::from_promise(*this);
      return Task(*this);
    }
  };

  Task(Task&& other) noexcept : promise_(std::exchange(other.promise_, nullptr)) {}
  Task& operator=(Task&&) = delete;
  ~Task() {
    if (promise_ != nullptr) promise_->coroutine.destroy();
  }

  /// Runs until the budget is spent. Returns true if the task has finished, and must then not be
  /// called again.
  bool resume(Budget& budget) { return promise_->resume(budget); }

  /// Moves the result out of a finished task.
  Value result() { return promise_->take(); }

  bool await_ready() const noexcept { return false; }
  template <typename Promise>
  bool await_suspend(std::coroutine_handle<Promise> caller) {
    if (resume(*caller.promise().budget)) return false;
    caller.promise().awaited = promise_;
    return true;
  }
  Value await_resume() { return result(); }

 private:
  explicit Task(promise_type& promise) : promise_(&promise) {}

  promise_type* promise_;
};

}  // namespace segue::srdb
