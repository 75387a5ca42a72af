// The forwarding tables. A route leads to a target, the target to a policy, and the policy to an FC
// array. The array's entry for a packet's forwarding class is a segment list, a next hop, a drop,
// or a weighted group of such actions.
#pragma once

#include <array>
#include <cstdint>

#include "dataplane/tables/lpm/packed_top.hpp"
#include "dataplane/tables/lpm/trie.hpp"
#include "dataplane/tables/objects/action.hpp"
#include "dataplane/tables/objects/list.hpp"
#include "dataplane/tables/objects/next_hop.hpp"
#include "dataplane/tables/objects/probe.hpp"
#include "dataplane/tables/objects/settings.hpp"
#include "dataplane/tables/weighted_choice/group.hpp"
#include "lib/ring/limits.hpp"

namespace segue::dataplane {

class Classifier;
class Recorder;

/// What a target does besides leading to an FC array. All zeros means that it has no role.
struct alignas(32) InstalledRole {
  enum class Kind : std::uint8_t { none, local_sid, service, shares };

  Kind kind = Kind::none;
  bool is_plain_end = false;  ///< An End SID with no flavor that acts before the last segment.
  LocalSid local_sid{};
  Sid service_sid{};
  std::uint16_t inner_mtu = 0;  ///< The path MTU to the service SID, less the outer headers, or 0.
  Slot shares = 0;  ///< For ECMP across targets: a group whose members hold target slots.
};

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

  /// Returns the target of one address. Sixteen octets must be readable at `address`.
  Slot lookup(VrfId vrf, IpFamily family, const std::uint8_t* address) const;

  /// Returns the root of a VRF's small trie. The default VRF uses `ipv4` and `ipv6` instead.
  const TrieEntry& root_of(VrfId vrf, IpFamily family) const {
    return vrf_roots[root_slot(vrf, family)];
  }

  TrieStore trie_store;
  Trie ipv4;  ///< Maps an address to a target, in the default VRF.
  Trie ipv6;
  PackedTop ipv4_top;
  Arena<TrieEntry> vrf_roots;
  Arena<Slot> targets;         ///< Maps a target to a policy.
  Arena<InstalledRole> roles;  ///< Indexed by target, as are the counters of local SIDs.
  Arena<Slot> policies;  ///< Maps a policy to its FC array. Class counters use the same slots.
  Arena<FcArray> fc_arrays;
  Arena<GroupMember> groups;
  Arena<ListLine> lists;  ///< List counters use the same slots.
  Arena<NextHop> next_hops;
  Arena<OwnAddresses> own_addresses;  ///< Slot 0 is the default for every interface.
  std::array<Slot, max_interfaces> addresses_of{};
  MemberScorer scorer;

  // Liveness probes and fast reroute.
  Arena<Backups> backups;                        ///< Indexed by FC array.
  Arena<std::uint16_t> probe_of;                 ///< Indexed by list.
  Arena<Probe> probes;                           ///< Slot 0 is not used.
  Arena<std::uint32_t> discriminators;           ///< Indexed by probe; 0 for an unused slot.
  std::array<Slot, max_interfaces> bypass_of{};  ///< The interface's bypass policy, or 0.

  Arena<Settings> all_settings;
  const Classifier* classifier = nullptr;
  const Recorder* recorder = nullptr;
  Slot current_settings = 0;
  Slot probe_extent = 0;  ///< One past the highest probe slot ever used; 0 until there is a probe.
  std::uint32_t links_down = 0;  ///< A bit for each port whose link was up and is now down.

  /// Each flag is set once any target has had the role. Until then, packets skip the check for it.
  bool has_local_sids = false;
  bool has_service_sids = false;
  bool has_shared_targets = false;

  /// Incremented after each change to the default VRF's IPv6 trie, and before the old target can be
  /// freed. It invalidates every DestinationCache.
  alignas(cache_line) std::uint64_t ipv6_version = 0;

 private:
  static Slot root_slot(VrfId vrf, IpFamily family) { return 2U * raw(vrf) + raw(family); }

  void change(const RouteKey& key, auto edit);

  Reclaimer& reclaimer_;
};

constexpr Slot dropping_target(DropReason reason) { return raw(reason); }
constexpr Slot diverting_target(Diversion diversion) { return drop_reasons + raw(diversion); }
inline constexpr Slot built_in_targets = drop_reasons + diversions;

}  // namespace segue::dataplane
