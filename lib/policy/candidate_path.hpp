// The contents of a candidate path, whether configured or learned from BGP. The policy module
// decides whether the path is valid.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lib/base/result.hpp"
#include "lib/base/shared_value.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/intent.hpp"
#include "lib/policy/terms.hpp"

namespace segue {

/// Identifies an SR Policy at this headend. Keys sort by endpoint first, so the policies of one
/// endpoint are adjacent.
struct PolicyKey {
  IpAddress endpoint;
  Color color{};

  friend auto operator<=>(const PolicyKey&, const PolicyKey&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const PolicyKey& key) {
    return Hash::combine(std::move(hash), key.endpoint, key.color);
  }
};

/// The behavior and the layout, in bits, of an SRv6 SID (RFC 9830, section 2.4.4.2.4).
struct SidStructure {
  std::uint16_t behavior = 0;
  std::uint8_t block = 0;
  std::uint8_t node = 0;
  std::uint8_t function = 0;
  std::uint8_t argument = 0;

  friend bool operator==(const SidStructure&, const SidStructure&) = default;
};

/// The result of resolving or verifying a segment. Every value after `resolved` makes the segment
/// list invalid.
enum class SegmentStatus : std::uint8_t {
  none,
  resolved,
  unknown_node,
  unknown_link,
  no_sid,
  unknown_sid,
  other_sid,
  misses_the_endpoint,
  unbound,        ///< The segment is a local binding SID that no valid policy owns.
  bound_too_deep  ///< The binding SID's policy could itself depend on other policies.
};

struct Segment {
  /// The segment type (RFC 9256, section 4). B, I, J and K are SRv6; the others are SR-MPLS.
  char type = 'B';
  bool verify = false;
  std::optional<Sid> sid{};
  std::optional<SidStructure> structure{};
  std::optional<std::uint32_t> label_word{};  ///< Label, traffic class, bottom bit and TTL.
  std::optional<std::uint8_t> algorithm{};
  /// The node's address, or the local and remote addresses of a link.
  std::vector<IpAddress> addresses{};
  std::vector<std::uint32_t> interfaces{};  ///< The local and remote interface IDs.
  SegmentStatus status = SegmentStatus::none;

  bool is_srv6() const { return type == 'B' || type >= 'I'; }
  friend bool operator==(const Segment&, const Segment&) = default;
};

/// A segment list's metric (draft-ietf-idr-sr-policy-metric, section 3).
struct Metric {
  static constexpr std::uint8_t igp = 0;

  /// Indexed by metric type (RFC 9857, section 8.6).
  static constexpr auto names =
      std::to_array<std::string_view>({"igp", "delay", "te", "hop-count", "sid-count", "bandwidth",
                                       "average-delay", "delay-variation", "loss"});

  std::uint8_t type = igp;
  std::uint32_t value = 0;

  friend bool operator==(const Metric&, const Metric&) = default;
};

/// The leading segments of a list that are the headend's own SIDs. The headend processes them
/// locally and leaves them out of the packet.
struct LocalSegments {
  std::vector<Sid> sids{};
  bool ends_in_binding_sid = false;
  std::optional<PolicyKey> bound_policy{};  ///< The policy of that binding SID, if it has one.

  friend bool operator==(const LocalSegments&, const LocalSegments&) = default;
};

struct SegmentList {
  Weight weight{1};
  std::vector<Segment> segments{};  ///< In travel order.
  std::vector<Metric> metrics{};    ///< At most one of each type.
  /// The neighbor to which packets are sent. It represents one of the headend's own adjacencies,
  /// which needs no SID, so a list with a first hop may have no segments.
  std::optional<IpAddress> first_hop{};
  std::optional<InterfaceId> first_link{};  ///< The interface of `first_hop`, if known.
  SharedValue<LocalSegments> local{};

  friend bool operator==(const SegmentList&, const SegmentList&) = default;
};

/// A constituent policy of a composite candidate path. It has the same endpoint as its parent.
struct Constituent {
  Color color{};
  Weight weight{1};  ///< Ignored if there is a forwarding class.
  std::optional<ForwardingClass> forwarding_class{};
  bool drop_if_invalid = false;  ///< The D flag.
  /// Takes the classes that no other constituent has. Only a configured path can have a default
  /// constituent, which comes last.
  bool is_default = false;

  bool takes_a_share() const { return forwarding_class || weight != Weight{0}; }
  friend bool operator==(const Constituent&, const Constituent&) = default;
};

struct BindingSid {
  std::optional<Sid> sid{};
  std::optional<std::uint32_t> label{};
  std::optional<SidStructure> structure{};
  bool specified_only = false;
  bool drop_upon_invalid = false;

  friend bool operator==(const BindingSid&, const BindingSid&) = default;
};

enum class PathKind : std::uint8_t { explicit_lists, weighted_composite, per_flow, dynamic };

struct CandidatePath {
  static constexpr std::uint32_t default_preference = 100;
  static constexpr std::uint8_t default_priority = 128;

  std::uint32_t preference = default_preference;
  std::uint8_t priority = default_priority;
  std::string name{};         ///< May hold any octets; escape() it before printing.
  std::string policy_name{};  ///< May hold any octets; escape() it before printing.
  std::vector<BindingSid> binding_sids{};
  std::vector<SegmentList> segment_lists{};
  std::vector<Constituent> constituents{};
  /// Drops any class that has no policy. Only a configured path can set this.
  bool drops_by_default = false;
  bool is_on_demand = false;
  /// Set for a dynamic path, whose one segment list is then the computed solution.
  SharedValue<Intent> intent{};

  PathKind kind() const;
  bool is_composite() const { return !constituents.empty(); }
  bool drops_upon_invalid() const;
  bool is_specified_bsid_only() const;

  friend bool operator==(const CandidatePath&, const CandidatePath&) = default;
};

/// Checks a path of the policy with color `parent` for the malformed conditions of
/// draft-ramasamy-idr-sr-policy-composite-perflow, section 7. Conditions 4, 5 and 8 exist only on
/// the wire, and are left to the decoder. With `is_local`, the path is not sent in BGP, and several
/// classes may share a color.
Result<> check_composition(const CandidatePath& path, Color parent, bool is_local = false);

/// Formats the error message for one of those malformed conditions.
std::string malformed(int condition, std::string_view cause);

std::string to_string(const PolicyKey& key);
std::string to_string(const Segment& segment);
std::string_view to_string(PathKind kind);

}  // namespace segue
