#pragma once

#include "control/base/work_queue.hpp"
#include "control/fib/builder.hpp"

namespace segue::control {

/// The owners and routes whose last transaction the data plane refused, with the reasons.
class Refusals {
 public:
  using Subject = std::variant<Owner, RouteKey>;

  bool contains(const Owner& owner) const { return refusals_.contains(Subject(owner)); }
  std::optional<ring::Refusal> find(const Subject& subject) const {
    const ring::Refusal* found = refusals_.find(subject);
    return found != nullptr ? std::optional(*found) : std::nullopt;
  }

  /// Records the outcome of a transaction. Null means that it was applied.
  void record(const Subject& subject, const ring::Refusal* refusal) {
    if (refusal != nullptr) {
      refusals_[subject] = *refusal;
      to_retry_.push(subject);
    } else if (refusals_.erase(subject)) {
      to_retry_.erase(subject);
    }
  }

  /// The refused subjects that have not been tried again yet, oldest first.
  WorkQueue<Subject>& to_retry() { return to_retry_; }

 private:
  ShardedMap<Subject, ring::Refusal> refusals_;
  WorkQueue<Subject> to_retry_;
};

}  // namespace segue::control
