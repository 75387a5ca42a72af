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

/// What a target does besides leading to an FC array. All zeros is nothing.
struct alignas(32) InstalledRole {
  enum class Kind : std::uint8_t { none, local_sid, service, shares };

  Kind kind = Kind::none;
  bool is_plain_end = false;  ///< An End with no flavor that acts before the last segment.
  LocalSid local_sid{};
  Sid service_sid{};
  std::uint16_t inner_mtu = 0;  ///< What ICMP has taught of the way to the service SID.
  Slot shares = 0;              ///< A group, whose members hold the slots of targets.
};

/// Where an interface's ICMP errors come from.
struct OwnAddresses {
  IpAddress ipv4;
  IpAddress ipv6;
};

/// Everything that lcores read and the control thread publishes.
///
/// The first targets are built in: one for each DropReason, and one for each Diversion. So a
/// packet with no route, or one that fails to parse, passes the later stages like any other.
struct Tables : Pinned {
  Tables(const ring::Limits& limits, const IpAddress& source, const DscpTable& dscp_table,
         Reclaimer& reclaimer);

  const Settings& settings() const { return all_settings[load_acquire(current_settings)]; }

  /// As Trie::insert() and Trie::erase(), for any VRF and family.
  void insert(const RouteKey& key, Slot target);
  void erase(const RouteKey& key, TrieEntry cover);

  /// The target of one address. Sixteen octets must be readable there.
  Slot lookup(VrfId vrf, IpFamily family, const std::uint8_t* address) const;

  /// The root of a small trie, for any VRF but the default one.
  const TrieEntry& root_of(VrfId vrf, IpFamily family) const {
    return vrf_roots[root_slot(vrf, family)];
  }

  TrieStore trie_store;
  Trie ipv4;  ///< Address to target, in the default VRF.
  Trie ipv6;
  PackedTop ipv4_top;
  Arena<TrieEntry> vrf_roots;
  Arena<Slot> targets;         ///< Target to policy.
  Arena<InstalledRole> roles;  ///< By target. The counters of local SIDs go by that slot too.
  Arena<Slot> policies;        ///< Policy to its current FC array. Class counters go by this slot.
  Arena<FcArray> fc_arrays;
  Arena<GroupMember> groups;
  Arena<ListLine> lists;  ///< List counters go by this slot.
  Arena<NextHop> next_hops;
  Arena<OwnAddresses> own_addresses;  ///< The first serves interfaces that were given none.
  std::array<Slot, max_interfaces> addresses_of{};
  Draws draws;

  // For when something has failed.
  Arena<Backups> backups;                        ///< By FC array.
  Arena<std::uint16_t> probe_of;                 ///< By list.
  Arena<Probe> probes;                           ///< The first is not used.
  Arena<std::uint32_t> discriminators;           ///< By probe; 0 where there is none.
  std::array<Slot, max_interfaces> bypass_of{};  ///< A policy, or 0.

  Arena<Settings> all_settings;
  const Classifier* classifier = nullptr;
  const Recorder* recorder = nullptr;
  Slot current_settings = 0;
  Slot probe_extent = 0;         ///< Past the last probe that there has been; 0 until the first.
  std::uint32_t links_down = 0;  ///< A bit for each port whose link has been up, and is not.

  /// Until a target has had the role, no packet need ask for it.
  bool has_local_sids = false;
  bool has_service_sids = false;
  bool has_shared_targets = false;

  /// Raised after each change to the default VRF's IPv6 trie, and before its old target can go.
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
