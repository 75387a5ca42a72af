// The two ends of the ring: a shared-memory file with one queue of commands and one of events.
// The data plane makes the file, anew each time it starts.
#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "lib/base/mapping.hpp"
#include "lib/ring/codec.hpp"

namespace segue::ring {

inline constexpr std::uint32_t format_version = 1;

/// The file's layout.
struct Shared {
  std::array<char, 8> magic;
  std::uint32_t version;
  std::uint32_t doorbell;  ///< A futex: 1 while the consumer sleeps, or is about to.
  Queue commands;
  Queue events;
};

/// The control process's end.
class Producer {
 public:
  static Result<Producer> open(const std::string& path);

  /// Queues a transaction's messages, and returns the position that its event will name. If the
  /// ring is too full for all of them, it queues none.
  std::optional<Position> send(std::span<const Message> transaction);

  /// Wakes the consumer. One call serves any number of send().
  void ring_doorbell();

  /// The next event that answers this producer.
  std::optional<Event> receive();

  /// The messages that the consumer has yet to take.
  std::size_t depth() const { return Queue::capacity - shared_->commands.room(); }

  /// Whether a newer data plane has replaced the file.
  bool is_orphaned(const std::string& path) const { return !file_.is_file(path); }

 private:
  explicit Producer(Mapping file);

  Mapping file_;
  Shared* shared_;
  Position first_;  ///< Events up to here answer an earlier producer.
};

/// The data plane's end. It trusts nothing that it reads from the file.
class Consumer {
 public:
  using Apply = std::function<tl::expected<void, Refusal>(std::span<const Command>)>;

  static Result<Consumer> create(const std::string& path);

  /// Hands the waiting transactions to `apply`, in order, and answers them. It pauses while the
  /// event queue is full, so no answer is lost. Returns how many it took.
  std::size_t drain(const Apply& apply);

  /// Sleeps until there are new commands, a signal or the timeout.
  void wait(std::chrono::microseconds timeout);

 private:
  explicit Consumer(Mapping file) : file_(std::move(file)), shared_(file_.at<Shared>()) {}

  bool read_transaction(Position written);
  void answer(std::optional<Refusal> refusal);

  Mapping file_;
  Shared* shared_;
  Position position_ = 0;
  Position seen_ = 0;  ///< How far the producer had written at the last drain().
  std::vector<Message> messages_;
  std::vector<Command> commands_;
};

}  // namespace segue::ring
