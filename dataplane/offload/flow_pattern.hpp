// rte_flow patterns. Each names every layer, since ice and i40e take an IP item with nothing after
// it to mean "neither TCP nor UDP". None has a range, since few drivers take one.
#pragma once

#include <rte_flow.h>

#include <vector>

#include "lib/base/utility.hpp"
#include "lib/classify/rule.hpp"

namespace segue::dataplane {

/// A kind of packet. No flow is for more than one.
struct PacketKind {
  IpFamily family;
  std::uint8_t protocol;
  bool is_tagged = false;

  /// Whether a packet of this kind that is no fragment could match.
  bool carries(const Match& match) const;
};

/// The ports that have some bits in common.
struct PortBlock {
  std::uint16_t value = 0;
  std::uint16_t mask = 0;
};

/// The part of a match that one flow takes.
struct Piece {
  PortBlock source{};
  PortBlock destination{};
  std::optional<std::uint8_t> ecn{};
};

/// Empty if there would be more than `most`. Without `has_masks`, each field is asked for whole or
/// not at all: ice and i40e accept a partial mask on some, and then ignore the field.
std::vector<Piece> pieces_of(const Match& match, bool has_masks, std::size_t most);

class FlowPattern : Pinned {
 public:
  /// The piece stands in for the match's ranges. A protocol without ports goes in the IP item.
  FlowPattern(const PacketKind& kind, const Match& match, const Piece& piece);

  /// Frames of an EtherType; or with type 0, to a MAC address.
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
  void add_ip(const PacketKind& kind, const Match& match, std::optional<std::uint8_t> ecn);

  Masked<rte_flow_item_eth> ethernet_;
  Masked<rte_flow_item_vlan> vlan_;
  Masked<rte_flow_item_ipv4> ipv4_;
  Masked<rte_flow_item_ipv6> ipv6_;
  Masked<rte_flow_item_tcp> tcp_;
  Masked<rte_flow_item_udp> udp_;
  std::array<rte_flow_item, 5> items_{};  ///< Zeros are the end.
  std::size_t count_ = 0;
};

}  // namespace segue::dataplane
