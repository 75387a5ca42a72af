// The entries of the SR database (RFC 9256, section 3): nodes, links, prefixes and SIDs, learned
// from BGP-LS or from the configuration.
#pragma once

#include <map>
#include <memory>
#include <variant>

#include "lib/policy/candidate_path.hpp"

namespace segue::srdb {

/// The Maximum SID Depth (MSD) type for H.Encaps (RFC 9352, section 4).
inline constexpr std::uint8_t encapsulation_depth = 44;

/// Maps each MSD type to its value.
using SidDepths = std::map<std::uint8_t, std::uint8_t>;

struct NodeId {
  std::string domain{};  ///< The IGP, its instance, and the level or area.
  std::string router{};
  bool is_pseudonode = false;

  friend bool operator==(const NodeId&, const NodeId&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const NodeId& id) {
    return Hash::combine(std::move(hash), id.domain, id.router);
  }
};

struct AdvertisedSid {
  Sid sid{};
  SidStructure structure{};  ///< Includes the behavior. The lengths are 0 if not advertised.
  std::uint8_t algorithm = 0;
  bool is_protected = false;
  bool is_a_set = false;   ///< The SID stands for a set of adjacencies.
  std::string neighbor{};  ///< On a LAN, the router to which the SID leads.

  friend bool operator==(const AdvertisedSid&, const AdvertisedSid&) = default;
};

struct NodeRecord {
  NodeId id{};
  std::string name{};  ///< May hold any octets; escape() it before printing.
  std::vector<IpAddress> router_ids{};
  std::vector<std::uint8_t> algorithms{};
  SidDepths depths{};
  bool is_overloaded = false;

  friend bool operator==(const NodeRecord&, const NodeRecord&) = default;
};

/// The application-specific attributes of a link (RFC 9294).
struct LinkTraits {
  std::optional<std::uint32_t> te_metric{};
  std::optional<std::uint32_t> delay{};  ///< In microseconds.
  Affinity affinity{};
  std::vector<std::uint32_t> srlgs{};

  friend bool operator==(const LinkTraits&, const LinkTraits&) = default;
};

/// One direction of a link.
struct LinkRecord {
  NodeId from{};
  NodeId to{};
  std::uint16_t topology = 0;
  std::vector<IpAddress> local_addresses{};
  std::vector<IpAddress> remote_addresses{};
  std::uint32_t local_id = 0;
  std::uint32_t remote_id = 0;
  std::optional<std::uint32_t> igp_metric{};
  LinkTraits traits{};
  SidDepths depths{};
  std::vector<AdvertisedSid> sids{};

  friend bool operator==(const LinkRecord&, const LinkRecord&) = default;
};

struct PrefixRecord {
  NodeId node{};
  Prefix prefix{};
  std::optional<std::uint8_t> locator_algorithm{};  ///< Set if the prefix is a locator.
  bool is_leaked = false;  ///< The prefix comes from another area, level or protocol.

  friend bool operator==(const PrefixRecord&, const PrefixRecord&) = default;
};

struct SidRecord {
  NodeId node{};
  AdvertisedSid sid{};

  friend bool operator==(const SidRecord&, const SidRecord&) = default;
};

using TopologyRecord = std::variant<NodeRecord, LinkRecord, PrefixRecord, SidRecord>;

}  // namespace segue::srdb
