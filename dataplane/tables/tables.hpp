// The forwarding tables. A route leads to a target, the target to a policy, and the policy to an FC
// array. The array's entry for a packet's forwarding class is a segment list, a next hop, a drop,
// or a weighted group of such actions.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "dataplane/tables/lpm/trie_store.hpp"
#include "dataplane/tables/memory/reclaimer.hpp"
#include "dataplane/tables/objects/action.hpp"
#include "dataplane/tables/objects/list.hpp"
#include "dataplane/tables/objects/next_hop.hpp"
#include "dataplane/tables/objects/probe.hpp"
#include "dataplane/tables/objects/settings.hpp"
#include "dataplane/tables/objects/target.hpp"
#include "dataplane/tables/weighted_choice/group.hpp"
#include "lib/ring/limits.hpp"

namespace segue::dataplane {

class Classifier;
class Recorder;

/// The source addresses of an interface's ICMP errors.
struct OwnAddresses {
  IpAddress ipv4;
  IpAddress ipv6;
};

/// Everything that the control thread publishes and the lcores read.
///
/// The first targets are built in: one for each DropReason, and one for each Diversion. So a packet
/// that has no route, or fails to parse, passes through the later stages like any other.
struct Tables : Pinned {
  Tables(const ring::Limits& limits, const IpAddress& source, const DscpTable& dscp_table,
         Reclaimer& reclaimer);

  const Settings& settings() const { return all_settings[load_acquire(current_settings)]; }

  /// Like Trie::insert() and Trie::erase(), for any VRF and family.
  void insert(const RouteKey& key, Slot target);
  void erase(const RouteKey& key, TrieEntry cover);

  /// Returns the target of one address.
  Slot lookup(VrfId vrf, const IpAddress& address) const;

  /// Returns the FC array of a target's policy.
  Slot fc_array_of(Slot target) const {
    return load_acquire(policies[targets[target].load().policy()]);
  }

  /// Returns how many leading bits of an address choose among the entries of a trie's root. A root
  /// of 16 bits for each family would take 512 KiB in every VRF.
  static constexpr unsigned root_bits(VrfId vrf) {
    return vrf == default_vrf ? default_root_bits : vrf_root_bits;
  }
  static constexpr unsigned default_root_bits = 16;
  static constexpr unsigned vrf_root_bits = 8;

  /// Returns where in `roots` the root of a trie starts. The default VRF's roots come last.
  static constexpr Slot first_of_root(VrfId vrf, IpFamily family) {
    if (vrf != default_vrf) return first_of_vrf_root(Slot{raw(vrf)}, family);
    return (2 * max_vrfs << vrf_root_bits) + (Slot{raw(family)} << default_root_bits);
  }
  /// `vrf` is a number, or a vector of them.
  template <typename Word>
  static constexpr Word first_of_vrf_root(Word vrf, IpFamily family) {
    return (2U * vrf + Slot{raw(family)}) << vrf_root_bits;
  }

  Arena<TrieEntry> roots;  ///< The tries map an address to a target.
  TrieStore trie_store;
  Arena<Target> targets;
  Arena<RoleDetails> roles;  ///< Indexed by target, as are the counters of local SIDs.
  Arena<Slot> policies;      ///< Maps a policy to its FC array. Class counters use the same slots.
  Arena<FcArray> fc_arrays;
  Arena<GroupPair> groups;
  Arena<ListLine> lists;  ///< List counters use the same slots.
  Arena<NextHop> next_hops;
  Arena<OwnAddresses> own_addresses;  ///< Slot 0 is the default for every interface.
  std::array<Slot, max_interfaces> addresses_of{};

  // Liveness probes and fast reroute.
  Arena<Backups> backups;                        ///< Indexed by FC array.
  Arena<Probe> probes;                           ///< Slot 0 is not used.
  Arena<std::uint32_t> discriminators;           ///< Indexed by probe; 0 for an unused slot.
  std::array<Slot, max_interfaces> bypass_of{};  ///< The interface's bypass policy, or 0.

  Arena<Settings> all_settings;
  const Classifier* classifier = nullptr;
  const Recorder* recorder = nullptr;
  Slot current_settings = 0;
  Slot probe_extent = 0;  ///< One past the highest probe slot ever used; 0 until there is a probe.
  std::uint32_t links_down = 0;  ///< A bit for each port whose link was up and is now down.

  /// Each flag is set once there has been such an object. Until then, packets skip the check for
  /// it.
  bool has_local_sids = false;
  bool has_service_sids = false;

  /// Incremented after each change to the default VRF's IPv6 trie, and before the old target can be
  /// freed. It invalidates every DestinationCache.
  alignas(cache_line) std::uint64_t ipv6_version = 0;

 private:
  void change(const RouteKey& key, auto edit);

  Reclaimer& reclaimer_;
};

constexpr Slot dropping_target(DropReason reason) { return raw(reason); }
constexpr Slot diverting_target(Diversion diversion) { return drop_reasons + raw(diversion); }
inline constexpr Slot built_in_targets = drop_reasons + diversions;

}  // namespace segue::dataplane
