// Builds rte_flow patterns. Each pattern names every layer, because ice and i40e take an IP item
// with nothing after it to mean "neither TCP nor UDP". No pattern uses a range, because few drivers
// support ranges.
#pragma once

#include <rte_flow.h>

#include <vector>

#include "lib/base/utility.hpp"
#include "lib/classify/rule.hpp"

namespace segue::dataplane {

/// A combination of IP version, protocol and VLAN tagging. Each flow matches only one kind.
struct PacketKind {
  IpFamily family;
  std::uint8_t protocol;
  bool is_tagged = false;

  /// Whether an unfragmented packet of this kind could satisfy `match`.
  bool can_match(const Match& match) const;
};

/// A block of TCP or UDP ports, as a value and a mask.
struct PortBlock {
  std::uint16_t value = 0;
  std::uint16_t mask = 0;
};

/// The part of a match that one flow covers.
struct MatchPiece {
  PortBlock source{};
  PortBlock destination{};
  std::optional<std::uint8_t> ecn{};
  std::uint32_t label = 0;  ///< The IPv6 flow label, under `label_mask`.
  std::uint32_t label_mask = 0;
};

/// Splits a match into pieces that each fit one flow. Without `has_masks`, each field is matched
/// exactly or not at all, because ice and i40e accept a partial mask on some fields and then ignore
/// the field. Returns an empty vector if that takes more than `limit` pieces, or if a prefix needs
/// a mask that the device lacks.
std::vector<MatchPiece> pieces_of(const Match& match, bool has_masks, std::size_t limit);

class FlowPattern : Pinned {
 public:
  /// `piece` replaces the port ranges of `match`. A protocol without ports is matched in the IP
  /// item.
  FlowPattern(const PacketKind& kind, const Match& match, const MatchPiece& piece);

  /// Matches frames with this EtherType or, if `type` is 0, frames to this MAC address.
  FlowPattern(std::uint16_t type, const MacAddress& destination);

  const rte_flow_item* items() const { return items_.data(); }

 private:
  template <typename Item>
  struct Masked {
    Item spec{};
    Item mask{};
  };

  template <typename Item>
  void add(rte_flow_item_type type, const Masked<Item>& item);
  void add_ethernet(const Match& match);
  void add_ip(const PacketKind& kind, const Match& match, const MatchPiece& piece);

  Masked<rte_flow_item_eth> ethernet_;
  Masked<rte_flow_item_vlan> vlan_;
  Masked<rte_flow_item_ipv4> ipv4_;
  Masked<rte_flow_item_ipv6> ipv6_;
  Masked<rte_flow_item_tcp> tcp_;
  Masked<rte_flow_item_udp> udp_;
  std::array<rte_flow_item, 5> items_{};  ///< A zeroed item ends the pattern.
  std::size_t count_ = 0;
};

}  // namespace segue::dataplane
