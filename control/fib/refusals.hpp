#pragma once

#include <absl/container/flat_hash_map.h>

#include "control/fib/builder.hpp"

namespace segue::control {

/// The owners and routes whose last transaction the data plane refused, with the reasons.
class Refusals {
 public:
  using Subject = std::variant<Owner, RouteKey>;

  bool contains(const Owner& owner) const { return refusals_.contains(Subject(owner)); }
  std::optional<ring::Refusal> find(const Subject& subject) const {
    const auto found = refusals_.find(subject);
    return found != refusals_.end() ? std::optional(found->second) : std::nullopt;
  }

  /// Returns why a transaction that needs these owners' objects cannot succeed: the refusal of the
  /// first owner that has one.
  ring::Refusal first_among(std::span<const Owner> needs) const {
    for (const Owner& other : needs) {
      if (const auto refusal = find(other)) return *refusal;
    }
    return {ring::Refusal::Cause::unknown_id, ring::Table::target};
  }

  /// Records the outcome of a transaction. Null means that it was applied.
  void record(const Subject& subject, const ring::Refusal* refusal) {
    if (refusal != nullptr) {
      refusals_[subject] = *refusal;
      to_retry_.push(subject);
    } else if (!refusals_.empty() && refusals_.erase(subject) != 0) {
      to_retry_.erase(subject);
    }
  }

  /// The refused subjects that have not been tried again yet, oldest first.
  WorkQueue<Subject>& to_retry() { return to_retry_; }

 private:
  absl::flat_hash_map<Subject, ring::Refusal> refusals_;
  WorkQueue<Subject> to_retry_;
};

}  // namespace segue::control
