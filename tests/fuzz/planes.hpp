// The sample headend, with or without a data plane.
#pragma once

#include "tests/fuzz/engine.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {

/// Starting a data plane takes three times as long as all the rest of a run. So one input in 16
/// gets one.
class Planes : Pinned {
 public:
  explicit Planes(ByteView input) {
    if (is_one_in(16, input)) {
      headend_ = &rig_.emplace(sample_config(), 1, memory_file_system).headend();
    } else {
      headend_ = &alone_.emplace(sample_config());
    }
  }

  control::Headend& headend() { return *headend_; }

  void settle() {
    if (rig_) rig_->settle();
    while (headend_->work()) continue;
  }

  /// How many policies, prefixes and slots of each table there are.
  auto holdings() {
    settle();
    decltype(slots_in_use(rig_->engine().tables())) slots{};
    if (rig_) {
      rig_->drain();
      slots = slots_in_use(rig_->engine().tables());
    }
    return std::tuple(headend_->policies().all().size(), headend_->routes().all().size(), slots);
  }

 private:
  std::optional<test::Rig> rig_;
  std::optional<control::Headend> alone_;
  control::Headend* headend_;
};

}  // namespace segue::fuzz
