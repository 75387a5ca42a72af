// What a candidate path says, whether it came from a file or from BGP. Whether it is valid is for
// the policy module to find out.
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

/// Names an SR Policy at this headend. Sorted, the policies of one endpoint stay together.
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

/// What the headend has found out about a segment. All after `resolved` make its list invalid.
enum class Finding : std::uint8_t {
  none,
  resolved,
  unknown_node,
  unknown_link,
  no_sid,
  unknown_sid,
  other_sid,
  misses_the_endpoint,
  unbound,        ///< It is a local binding SID, and no valid policy has it.
  bound_too_deep  ///< Its policy could itself depend on other policies.
};

struct Segment {
  /// The letter of RFC 9256, section 4. B, I, J and K are SRv6; the others are SR-MPLS.
  char type = 'B';
  bool verify = false;
  std::optional<Sid> sid{};
  std::optional<SidStructure> structure{};
  std::optional<std::uint32_t> label_word{};  ///< Label, traffic class, bottom bit and TTL.
  std::optional<std::uint8_t> algorithm{};
  std::vector<IpAddress> addresses{};       ///< The node, or the local and the remote end.
  std::vector<std::uint32_t> interfaces{};  ///< The local and the remote interface id.
  Finding finding = Finding::none;

  bool is_srv6() const { return type == 'B' || type >= 'I'; }
  friend bool operator==(const Segment&, const Segment&) = default;
};

/// draft-ietf-idr-sr-policy-metric, section 3.
struct Metric {
  static constexpr std::uint8_t igp = 0;

  /// By type (RFC 9857, section 8.6).
  static constexpr auto names =
      std::to_array<std::string_view>({"igp", "delay", "te", "hop-count", "sid-count", "bandwidth",
                                       "average-delay", "delay-variation", "loss"});

  std::uint8_t type = igp;
  std::uint32_t value = 0;

  friend bool operator==(const Metric&, const Metric&) = default;
};

/// The leading segments of a list that the headend carries out itself, and so does not send.
struct LocalSegments {
  std::vector<Sid> sids{};
  bool ends_in_binding_sid = false;
  std::optional<PolicyKey> bound_policy{};  ///< The policy of that binding SID, if it has one.

  friend bool operator==(const LocalSegments&, const LocalSegments&) = default;
};

struct SegmentList {
  Weight weight{1};
  std::vector<Segment> segments{};  ///< In travel order.
  std::vector<Metric> metrics{};    ///< One of each type at most.
  /// The neighbor to which it is sent. That stands for an adjacency of the headend's own, which
  /// takes no SID. A list that has one may have no segments.
  std::optional<IpAddress> first_hop{};
  std::optional<InterfaceId> first_link{};  ///< The interface of that neighbor, if it is known.
  SharedValue<LocalSegments> local{};

  friend bool operator==(const SegmentList&, const SegmentList&) = default;
};

/// A policy inside a composite path. It has the endpoint of its parent.
struct Constituent {
  Color color{};
  Weight weight{1};  ///< Counts only where there is no forwarding class.
  std::optional<ForwardingClass> forwarding_class{};
  bool drop_if_invalid = false;  ///< The D flag.
  bool is_default =
      false;  ///< From a file only, and last: it takes the classes that have no other.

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
  std::string name{};         ///< Any octets: escape() before printing.
  std::string policy_name{};  ///< Likewise.
  std::vector<BindingSid> binding_sids{};
  std::vector<SegmentList> segment_lists{};
  std::vector<Constituent> constituents{};
  bool drops_by_default = false;  ///< From a file only: a class with no policy drops.
  bool is_on_demand = false;
  SharedValue<Intent> intent{};  ///< Of a dynamic path. Its one list is then the solution.

  PathKind kind() const;
  bool is_composite() const { return !constituents.empty(); }
  bool drops_upon_invalid() const;
  bool is_specified_bsid_only() const;

  friend bool operator==(const CandidatePath&, const CandidatePath&) = default;
};

/// Applies the malformed conditions of draft-ramasamy-idr-sr-policy-composite-perflow, section 7,
/// to a path of the policy with color `parent`. Conditions 4, 5 and 8 exist only on the wire, and
/// are left to the decoder. In a path that stays local, several classes may have one color.
Result<> check_composition(const CandidatePath& path, Color parent, bool is_local = false);

/// The sentence for one of that section's conditions.
std::string malformed(int condition, std::string_view cause);

std::string to_string(const PolicyKey& key);
std::string to_string(const Segment& segment);
std::string_view to_string(PathKind kind);

}  // namespace segue
