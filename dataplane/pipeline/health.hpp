// Fast reroute (FRR) around failed segment lists and links (RFC 9256, section 9).
//
// A failure changes no table. It only sets a flag, and each affected packet searches for a backup.
// So the switchover takes the same time for one policy as for a million, needs neither the control
// thread nor the control process, and moves no other flow.
#pragma once

#include <optional>

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

class Health {
 public:
  explicit Health(const Context& context)
      : context_(context), tables_(context.tables), links_down_(load_acquire(tables_.links_down)) {}

  static bool has_failures(const Context& context) {
    return load_acquire(context.tables.links_down) != 0 ||
           load_acquire(context.probes.any_has_failed);
  }

  /// For both functions, `action` must be a list or a next hop. next_hop_of() resolves ECMP to one
  /// member, and prefers a member whose link is up.
  bool fails_its_probe(Action action) const;
  NextHop next_hop_of(Action action, std::uint32_t hash) const;

  bool fails_its_probe(const ListLine& list) const {
    return has_failed(Liveness{load_acquire(context_.probes.states[load_acquire(list.probe)])});
  }

  /// `next_hop` must not be a multipath.
  bool is_up(NextHop next_hop) const;

  /// Returns the working list, next hop or drop under `action` that the flow ranks highest, or
  /// nullopt if all have failed.
  std::optional<Action> best_working(Action action, std::uint32_t hash) const;

  /// Returns the list that takes a packet around the failed link of `next_hop`, or nullopt.
  std::optional<Action> bypass(NextHop next_hop, const Burst& burst, std::size_t i) const;

  unsigned class_of(const Burst& burst, std::size_t i) const {
    return raw(tables_.settings().classes[burst.dscp[i]]);
  }

 private:
  std::optional<Action> search(Action action, std::uint32_t hash, unsigned& steps) const;

  const Context& context_;
  const Tables& tables_;
  std::uint32_t links_down_;
};

}  // namespace segue::dataplane
