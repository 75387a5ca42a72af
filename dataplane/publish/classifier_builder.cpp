#include "dataplane/publish/classifier_builder.hpp"

namespace segue::dataplane {

void ClassifierBuilder::stage(std::size_t position, StagedRule rule) {
  if (position >= staged_.size()) staged_.resize(position + 1);
  const auto replaced = std::exchange(staged_[position], std::move(rule));
  if (replaced && replaced->target != 0) release_(replaced->target);
}

void ClassifierBuilder::put(const ring::PutClassifier& command) {
  if (next_) release(next_->plan);
  std::optional<Classifier::Plan>& plan = next_.emplace(Job{}).plan;
  if (command.settings)
    plan = {*command.settings, {}, 0, interfaces_, stats_.workers(), instruction_set_};
  for (std::size_t i = 0; auto& each : std::exchange(staged_, {})) {
    if (i++ < command.rules && each && plan) {
      plan->rules.push_back(std::move(*each));
    } else if (each && each->target != 0) {
      release_(each->target);
    }
  }
  for (poll(); running_ && !stats_.is_forwarding(); poll()) running_->outcome.wait();
}

void ClassifierBuilder::poll() {
  while (running_
             ? running_->outcome.wait_for(std::chrono::seconds(0)) != std::future_status::timeout
             : next_.has_value()) {
    if (running_) finish();
    if (next_) start_next();
  }
  bool& is_compiling = stats_.header().classifier.is_compiling;
  if (is_compiling != running_.has_value()) store_release(is_compiling, running_.has_value());
}

void ClassifierBuilder::start_next() {
  running_ = std::exchange(next_, std::nullopt);
  std::optional<Classifier::Plan>& plan = running_->plan;
  if (plan) plan->generation = ++generation_;
  const auto compile = [&plan, earlier = current_.get()] {
    return plan ? Classifier::compile(*plan, earlier) : nullptr;
  };
  running_->outcome = std::async(
      plan && !plan->rules.empty() ? std::launch::async : std::launch::deferred, compile);
}

void ClassifierBuilder::finish() {
  auto compiled = running_->outcome.get();
  stats::ClassifierStatus& status = stats_.header().classifier;
  status.error.set(compiled ? "" : compiled.error());
  if (compiled) {
    store_release(tables_.classifier, compiled->get());
    reclaimer_.retire(std::exchange(current_, std::move(*compiled)));
    std::swap(current_plan_, running_->plan);
    status.rules = current_ ? static_cast<std::uint32_t>(current_->rules().size()) : 0;
  }
  release(running_->plan);
  running_.reset();
}

void ClassifierBuilder::release(const std::optional<Classifier::Plan>& plan) const {
  for (const StagedRule& each : plan ? std::span(plan->rules) : std::span<const StagedRule>()) {
    if (each.target != 0) release_(each.target);
  }
}

}  // namespace segue::dataplane
