// Compiles staged rules into a classifier, and publishes it to the lcores. Compilation runs on
// another thread, so that route and link changes are still applied meanwhile.
#pragma once

#include <functional>
#include <future>

#include "dataplane/classify/classifier.hpp"

namespace segue::dataplane {

class ClassifierBuilder : Pinned {
 public:
  /// Each staged rule holds a reference to its target. `release` is called to give that up.
  ClassifierBuilder(Tables& tables, stats::StatsFile& stats, Reclaimer& reclaimer,
                    config::InstructionSet instruction_set, std::function<void(Slot)> release)
      : tables_(tables),
        stats_(stats),
        reclaimer_(reclaimer),
        instruction_set_(instruction_set),
        interfaces_(stats.header().shape.interfaces),
        release_(std::move(release)) {}

  void stage(std::size_t position, StagedRule rule);

  /// Starts compiling the staged rules, skipping positions that were not staged. Until forwarding
  /// starts, it waits for the result, so that no packet is forwarded without the rules.
  void put(const ring::PutClassifier& command);

  /// Publishes the classifier if its compilation has finished, and starts the next compilation.
  void poll();

  /// Returns null if there is no classifier.
  const std::shared_ptr<const Classifier>& current() const { return current_; }

 private:
  struct Job {
    std::optional<Classifier::Plan> plan;  ///< nullopt removes the classifier.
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
  std::optional<Job> next_;  ///< Only the most recent request is kept waiting.
  std::uint32_t generation_ = 0;
};

}  // namespace segue::dataplane
