// The sample headend that the stateful fuzz targets drive, with or without a data plane.
#pragma once

#include "tests/fuzz/engine.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {

/// Only one input in 16 gets a data plane, because starting one takes three times as long as the
/// rest of a run.
class Planes : Pinned {
 public:
  explicit Planes(ByteView input) {
    if (is_one_in(16, input)) {
      headend_ = &rig_.emplace(sample_config(), 1, memory_file_system).headend();
    } else {
      headend_ = &control_only_.emplace(sample_config());
    }
  }

  control::Headend& headend() { return *headend_; }

  void settle() {
    if (rig_) rig_->settle();
    while (headend_->work()) continue;
  }

  /// Returns the number of policies, of prefixes, and of used slots in each data plane table. The
  /// targets compare the counts to find leaks.
  auto resource_counts() {
    settle();
    decltype(slots_in_use(rig_->engine().tables())) slots{};
    if (rig_) {
      rig_->drain();
      slots = slots_in_use(rig_->engine().tables());
    }
    return std::tuple(headend_->policies().all().size(), headend_->routes().size(), slots);
  }

 private:
  std::optional<test::Rig> rig_;
  std::optional<control::Headend> control_only_;
  control::Headend* headend_;
};

}  // namespace segue::fuzz
