// Actions, which say what to do with a packet, and the per-class arrays of them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/net/drop_reason.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// The reasons, other than a drop, to hand a packet to the slow path instead of forwarding it.
enum class Diversion : std::uint8_t { local_delivery, reassembly };
inline constexpr unsigned diversions = 2;

/// A ring::Action in one word, with the object's slot in place of its id.
class Action {
 public:
  /// An exception is a drop or a diversion.
  enum class Kind : std::uint8_t { exception, next_hop, list, group };

  static constexpr unsigned slot_bits = 30;
  static constexpr std::uint32_t slot_mask = (1U << slot_bits) - 1;

  Action() = default;
  Action(Kind kind, Slot slot) : word_(std::uint32_t{raw(kind)} << slot_bits | slot) {}
  explicit Action(DropReason reason) : Action(Kind::exception, raw(reason)) {}
  explicit Action(Diversion diversion) : Action(Kind::exception, drop_reasons + raw(diversion)) {}

  Kind kind() const { return static_cast<Kind>(word_ >> slot_bits); }
  Slot slot() const { return word_ & slot_mask; }

  /// Valid only for an exception. If diversion() returns nullopt, the action is a drop for
  /// reason().
  std::optional<Diversion> diversion() const {
    if (word_ < drop_reasons) return std::nullopt;
    return static_cast<Diversion>(word_ - drop_reasons);
  }
  DropReason reason() const { return static_cast<DropReason>(word_); }

  friend bool operator==(Action, Action) = default;

 private:
  std::uint32_t word_;
};

/// The action for each forwarding class of a policy (RFC 9256, section 8.6).
struct alignas(32) FcArray {
  std::array<Action, forwarding_classes> entries;
};

/// A ring::Backup for each class. Zero means no action, so that untouched memory is valid.
struct alignas(cache_line) Backups {
  static bool is_given(Action action) { return action != Action{}; }

  std::array<Action, forwarding_classes> alternatives;
  std::array<Action, forwarding_classes> last_resorts;
};

}  // namespace segue::dataplane
