#include "lib/ring/channel.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>

#include "lib/base/format.hpp"

namespace segue::ring {
namespace {

constexpr std::array<char, 8> magic{'S', 'E', 'G', 'U', 'E', 'R', 'N', 'G'};

}  // namespace

Producer::Producer(Mapping file)
    : file_(std::move(file)), shared_(file_.at<Shared>()), first_(shared_->commands.written()) {}

Result<Producer> Producer::open(const std::string& path) {
  auto file = Mapping::open(path);
  if (!file) return tl::unexpected(file.error());
  const Shared& shared = *file->at<Shared>();
  if (shared.magic != magic) return fail("{} is not a Segue ring", path);
  if (shared.version != format_version) {
    return fail("{} has format version {} and this program speaks {}; run both from one release",
                path, shared.version, format_version);
  }
  if (file->size() != sizeof(Shared)) return fail("{} has the wrong size", path);
  return Producer(std::move(*file));
}

std::optional<Position> Producer::send(std::span<const Message> transaction) {
  if (!shared_->commands.push(transaction)) return std::nullopt;
  return shared_->commands.written();
}

void Producer::ring_doorbell() {
  // Both sides use an atomic exchange on the doorbell. Either the consumer sees the new commands
  // before it sleeps, or the producer sees that the consumer is asleep.
  if (std::atomic_ref(shared_->doorbell).exchange(0) != 0) {
    syscall(SYS_futex, &shared_->doorbell, FUTEX_WAKE, 1, nullptr, nullptr, 0);
  }
}

std::optional<Event> Producer::receive() {
  Queue& events = shared_->events;
  for (Position position = events.consumed(); position < events.written();) {
    const auto event = decode_event(events.at(position));
    events.consume(++position);
    if (event && event->position > first_) return event;
  }
  return std::nullopt;
}

Result<Consumer> Consumer::create(const std::string& path) {
  auto file = Mapping::create(path, sizeof(Shared), [](Mapping& fresh) {
    return fresh.populate(0, sizeof(Shared)).map([&] {
      fresh.at<Shared>()->magic = magic;
      fresh.at<Shared>()->version = format_version;
    });
  });
  if (!file) return tl::unexpected(file.error());
  return Consumer(std::move(*file));
}

std::size_t Consumer::drain(const Apply& apply) {
  const Position written = seen_ = shared_->commands.written();
  std::size_t taken = 0;
  bool needs_acknowledgment = false;
  while (position_ != written && shared_->events.room() > 0) {
    tl::expected<void, Refusal> outcome = tl::unexpected(Refusal{});
    if (read_transaction(written) && decode(messages_, commands_)) outcome = apply(commands_);
    if (!outcome) acknowledge(outcome.error());
    needs_acknowledgment = outcome.has_value();
    ++taken;
  }
  shared_->commands.consume(position_);
  if (needs_acknowledgment) acknowledge(std::nullopt);
  return taken;
}

/// Copies the next transaction to messages_. Returns false if the transaction is too long, or does
/// not end by `written`: a correct producer publishes only whole transactions.
bool Consumer::read_transaction(Position written) {
  messages_.clear();
  if (written - position_ > Queue::capacity) {
    position_ = written;
    return false;
  }
  while (position_ != written) {
    messages_.push_back(shared_->commands.at(position_++));
    if (ends_transaction(messages_.back())) return messages_.size() <= max_transaction_messages;
  }
  return false;
}

void Consumer::acknowledge(std::optional<Refusal> refusal) {
  shared_->events.push(std::array<Message, 1>{encode(Event{position_, refusal})});
}

void Consumer::wait(std::chrono::microseconds timeout) {
  std::atomic_ref(shared_->doorbell).exchange(1);
  if (shared_->commands.written() != seen_) return;
  const timespec limit{timeout.count() / 1'000'000, timeout.count() % 1'000'000 * 1000};
  syscall(SYS_futex, &shared_->doorbell, FUTEX_WAIT, 1, &limit, nullptr, 0);
}

}  // namespace segue::ring
