// A target is what a route leads to.
#pragma once

#include <cstdint>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/base/atomic.hpp"
#include "lib/srv6/behavior.hpp"
#include "lib/srv6/service.hpp"

namespace segue::dataplane {

/// The slot of a policy, and flags for what else happens to the target's packets, in one word.
class Target {
 public:
  static constexpr unsigned policy_bits = 22;

  /// Each is the position of a bit.
  enum Flag : std::uint8_t {
    service = policy_bits,  ///< A service SID is added to the encapsulation.
    shares,                 ///< The flows are spread over other targets (ECMP).
    local_sid,
    // The others repeat what the endpoint stage needs to know of a local SID.
    end,
    psp,
    next_csid,
    decapsulates_ipv4,
    decapsulates_ipv6,
    looks_up,  ///< The behavior ends with a route lookup.
  };

  Target() = default;

  static Target of(const LocalSid& sid) {
    const BehaviorInfo& behavior = info(sid.behavior);
    return Target{}
        .with(local_sid)
        .with(end, sid.behavior == Behavior::end)
        .with(psp, sid.has(Flavor::psp))
        .with(next_csid, sid.has(Flavor::next_csid))
        .with(decapsulates_ipv4, behavior.decapsulates_ipv4)
        .with(decapsulates_ipv6, behavior.decapsulates_ipv6)
        .with(looks_up, behavior.onward == BehaviorInfo::Onward::table);
  }

  Target with(Flag flag, bool is_set = true) const {
    return Target(word_ | (is_set ? 1U << flag : 0));
  }
  Target with_policy(Slot slot) const { return Target(word_ - policy() + slot); }

  bool has(Flag flag) const { return (word_ >> flag & 1) != 0; }
  bool has_flags() const { return word_ != policy(); }
  Slot policy() const { return word_ & ((1U << policy_bits) - 1); }

  Target load() const { return Target(load_acquire(word_)); }
  void publish(Target target) { store_release(word_, target.word_); }

 private:
  explicit Target(std::uint32_t word) : word_(word) {}

  std::uint32_t word_;
};

/// The details of a target's role. Only the fields that its flags call for are valid.
struct alignas(32) RoleDetails {
  Service service{};
  std::uint16_t inner_mtu = 0;  ///< The path MTU to the service SID, less the outer headers, or 0.
  LocalSid local_sid{};
  Slot shares = 0;  ///< A group whose members hold target slots.
};
static_assert(sizeof(RoleDetails) == 32);

}  // namespace segue::dataplane
