// Encodes commands and events as fixed-width ring messages. docs/ring.md gives the layout.
#pragma once

#include <tl/expected.hpp>

#include <optional>
#include <span>
#include <vector>

#include "lib/ring/commands.hpp"
#include "lib/ring/queue.hpp"

namespace segue::ring {

inline constexpr std::size_t max_transaction_messages = 4096;

/// A cumulative acknowledgment of every transaction that ends at or before `position`. If `refusal`
/// is set, the transaction that ends exactly there was refused. All the others were applied.
struct Event {
  Position position = 0;
  std::optional<Refusal> refusal;

  friend bool operator==(const Event&, const Event&) = default;
};

/// Appends the messages of one transaction, which has at least one command.
void encode(std::span<const Command> transaction, std::vector<Message>& out);

bool ends_transaction(const Message& message);

/// Replaces `out` with the commands of one transaction. Returns false if any field is invalid.
bool decode(std::span<const Message> transaction, std::vector<Command>& out);

/// Appends one command, given its type and its whole body. Returns false if any field is invalid.
bool decode(std::uint8_t type, ByteView body, std::vector<Command>& out);

Message encode(const Event& event);
std::optional<Event> decode_event(const Message& message);

}  // namespace segue::ring
