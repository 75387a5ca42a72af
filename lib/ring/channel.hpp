// The two ends of the ring, a shared-memory file with one queue for commands and one for events.
// The data plane creates a new file each time it starts.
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

  /// Queues a transaction's messages, and returns the position that its acknowledgment will carry.
  /// Returns nullopt, and queues nothing, if the ring lacks room for all the messages.
  std::optional<Position> send(std::span<const Message> transaction);

  /// Wakes the consumer. One call is enough after any number of calls to send().
  void ring_doorbell();

  /// Returns the next event for this producer's transactions, or nullopt if none is waiting.
  std::optional<Event> receive();

  /// The number of messages that the consumer has not yet read.
  std::size_t depth() const { return Queue::capacity - shared_->commands.room(); }

  /// Whether a newer data plane has replaced the file.
  bool is_orphaned(const std::string& path) const { return !file_.is_file(path); }

 private:
  explicit Producer(Mapping file);

  Mapping file_;
  Shared* shared_;
  Position first_;  ///< Events up to this position belong to an earlier producer.
};

/// The data plane's end. It trusts nothing that it reads from the file.
class Consumer {
 public:
  using Apply = std::function<tl::expected<void, Refusal>(std::span<const Command>)>;

  static Result<Consumer> create(const std::string& path);

  /// Passes the waiting transactions to `apply` in order, and acknowledges them. Stops early if the
  /// event queue is full, so no acknowledgment is lost. Returns the number of transactions read.
  std::size_t drain(const Apply& apply);

  /// Sleeps until new commands arrive, a signal is delivered or the timeout expires.
  void wait(std::chrono::microseconds timeout);

 private:
  explicit Consumer(Mapping file) : file_(std::move(file)), shared_(file_.at<Shared>()) {}

  bool read_transaction(Position written);
  void acknowledge(std::optional<Refusal> refusal);

  Mapping file_;
  Shared* shared_;
  Position position_ = 0;
  Position seen_ = 0;  ///< How far the producer had written at the last drain().
  std::vector<Message> messages_;
  std::vector<Command> commands_;
};

}  // namespace segue::ring
