#pragma once

#include <array>
#include <cstdint>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/net/drop_reason.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// A ring::Action in one word, with the object's slot in place of its id.
class Action {
 public:
  enum class Kind : std::uint8_t { drop, next_hop, list, group };

  Action() = default;
  Action(Kind kind, Slot slot) : word_(std::uint32_t{raw(kind)} << slot_bits | slot) {}
  explicit Action(DropReason reason) : Action(Kind::drop, raw(reason)) {}

  Kind kind() const { return static_cast<Kind>(word_ >> slot_bits); }
  Slot slot() const { return word_ & ((1U << slot_bits) - 1); }

  /// For a prefetch without a branch: slot 0 stands in for an action of another kind.
  Slot slot_if(Kind wanted) const { return kind() == wanted ? slot() : 0; }

  DropReason reason() const { return static_cast<DropReason>(word_); }

  friend bool operator==(Action, Action) = default;

 private:
  static constexpr unsigned slot_bits = 30;

  std::uint32_t word_;
};

/// What each forwarding class of a policy does (RFC 9256, section 8.6).
struct alignas(32) FcArray {
  std::array<Action, forwarding_classes> entries;
};

/// ring::Backup for each class. All zeros is nothing to try.
struct alignas(cache_line) Backups {
  static bool is_given(Action action) { return action != Action(DropReason::no_route); }

  std::array<Action, forwarding_classes> alternatives;
  std::array<Action, forwarding_classes> last_resorts;
};

}  // namespace segue::dataplane
