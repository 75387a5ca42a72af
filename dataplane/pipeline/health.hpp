// What is alive (RFC 9256, section 9). A failure changes no table: it sets a flag, and each packet
// that meets it searches on. So the switch takes the same time for one policy as for a million,
// needs neither the control thread nor the control process, and moves no other flow.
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

  /// These two are for a list or a next hop.
  bool fails_its_probe(Action action) const;
  NextHop next_hop_of(Action action, std::uint32_t hash) const;

  /// Of one that is no multipath.
  bool is_up(NextHop next_hop) const;

  /// The list, next hop or drop that the flow ranks highest, of those that are alive.
  std::optional<Action> survivor(Action action, std::uint32_t hash) const;

  /// The list that is to take a packet around the link of a next hop that is not up.
  std::optional<Action> bypass(NextHop next_hop, const Burst& burst, unsigned i) const;

  unsigned class_of(const Burst& burst, unsigned i) const {
    return raw(tables_.settings().classes[burst.dscp[i]]);
  }

 private:
  std::optional<Action> search(Action action, std::uint32_t hash, unsigned& steps) const;

  const Context& context_;
  const Tables& tables_;
  std::uint32_t links_down_;
};

}  // namespace segue::dataplane
