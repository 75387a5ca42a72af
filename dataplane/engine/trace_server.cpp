#include "dataplane/engine/trace_server.hpp"

namespace segue::dataplane {

void Clerk::attend() {
  follow_the_order();
  answer();
}

void Clerk::follow_the_order() {
  constexpr std::chrono::seconds lease{2};
  trace::DeskTop& top = desk_.top();
  const auto now = std::chrono::steady_clock::now();
  if (const auto beat = load_acquire(top.heartbeat); std::exchange(heartbeat_, beat) != beat)
    lapses_ = now + lease;
  const std::uint32_t wanted = now < lapses_ ? load_acquire(top.ordered) : 0;
  if (std::exchange(in_force_, wanted) == wanted) return;
  const trace::Order order = top.order;
  const bool records = wanted != 0 && order.kind != trace::Order::Kind::none && desk_.back_lanes();
  engine_.set_recorder(records ? std::make_shared<const Recorder>(order, desk_.lanes()) : nullptr);
  store_release(top.in_force, wanted);
}

void Clerk::answer() {
  trace::Question& question = desk_.top().question;
  const std::uint32_t asked = load_acquire(question.asked);
  if (asked == question.answered) return;
  const auto passage = engine_.rehearse(
      question.port,
      ByteView(question.frame).first(std::min<std::size_t>(question.size, question.frame.size())));
  question.answer = passage.value_or(trace::Passage{});
  question.error.set(passage ? "" : passage.error());
  store_release(question.answered, asked);
}

}  // namespace segue::dataplane
