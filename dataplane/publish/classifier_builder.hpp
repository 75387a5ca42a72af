// Takes staged rules to a classifier that the lcores use. Another thread compiles it, so that
// routes and links are still followed meanwhile.
#pragma once

#include <functional>
#include <future>

#include "dataplane/classify/classifier.hpp"

namespace segue::dataplane {

class ClassifierBuilder : Pinned {
 public:
  /// Each staged target comes with a reference, which `release` gives up.
  ClassifierBuilder(Tables& tables, stats::StatsFile& stats, Reclaimer& reclaimer,
                    config::InstructionSet instruction_set, std::function<void(Slot)> release)
      : tables_(tables),
        stats_(stats),
        reclaimer_(reclaimer),
        instruction_set_(instruction_set),
        interfaces_(stats.header().shape.interfaces),
        release_(std::move(release)) {}

  void stage(std::size_t position, StagedRule rule);

  /// Positions that were not staged are passed over. Before forwarding starts, it waits for the
  /// outcome, so that no packet slips past a rule.
  void put(const ring::PutClassifier& command);

  /// Publishes what has been compiled, if anything.
  void poll();

  /// Null if there is none.
  const std::shared_ptr<const Classifier>& current() const { return current_; }

 private:
  struct Job {
    std::optional<Classifier::Plan> plan;  ///< With none, the classifier is to go.
    std::future<Result<std::shared_ptr<const Classifier>>> outcome{};
  };

  void start_next();
  void finish();
  void release(const std::optional<Classifier::Plan>& plan) const;

  Tables& tables_;
  stats::StatsFile& stats_;
  Reclaimer& reclaimer_;
  config::InstructionSet instruction_set_;
  std::size_t interfaces_;
  std::function<void(Slot)> release_;
  std::vector<std::optional<StagedRule>> staged_;
  std::shared_ptr<const Classifier> current_;
  std::optional<Classifier::Plan> current_plan_;
  std::optional<Job> running_;
  std::optional<Job> next_;  ///< Only the last that was put waits.
  std::uint32_t generation_ = 0;
};

}  // namespace segue::dataplane
