// The ports and VLANs, as the packet path sees them. They never change while an engine runs.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "dataplane/pipeline/verdict.hpp"

struct rte_mempool;

namespace segue::dataplane {

struct Interface {
  /// Returns the MAC address in the low six octets of a word.
  std::uint64_t mac_word() const;

  bool is_core() const { return vrf == default_vrf && !outside; }

  MacAddress mac;
  std::uint16_t mtu = 1500;
  std::uint16_t vlan = 0;
  PortId port{};  ///< A VLAN's parent port. A port's own interface has the port's number.
  VrfId vrf = default_vrf;
  bool outside = false;  ///< The interface faces away from the SR domain.
  bool has_tap = false;
  bool sends_chains = false;       ///< The device can transmit chained mbufs.
  rte_mempool* buffers = nullptr;  ///< May be null. Each mbuf holds a frame of the full MTU.
};

/// Where a frame with some VLAN ID belongs, in one word whose low half is the interface.
struct Entrance {
  static constexpr unsigned vrf_shift = 16;
  static constexpr unsigned is_known_bit = 30;  ///< Clear if the port has no such VLAN.
  static constexpr unsigned is_outside_bit = 31;

  std::uint32_t word;
};

/// The part of an interface that rewrite() reads.
struct Exit {
  static constexpr unsigned verdict_shift = 16;
  static constexpr unsigned is_tagged_bit = 31;

  std::uint64_t mac = 0;
  std::uint32_t limit = 0;  ///< The MTU in the low half, and above it the Verdict and the flag.
  std::uint32_t tag = 0;    ///< The four octets of the VLAN tag.
};

class Interfaces {
 public:
  /// The ports come first. The VLANs of one port must have different IDs.
  explicit Interfaces(std::vector<Interface> all);

  std::size_t size() const { return all_.size(); }
  const Interface& operator[](InterfaceId id) const { return all_[raw(id)]; }

  /// Indexed by NextHop::exit().
  const Exit* exits() const { return exits_.data(); }

  bool has_vlans(PortId port) const { return !by_tag_[raw(port)].empty(); }

  /// Indexed by VLAN ID. The port must have VLANs. A priority-tagged frame, whose ID is 0, counts
  /// as untagged (IEEE 802.1Q).
  const Entrance* entrances(PortId port) const { return by_tag_[raw(port)].data(); }

  /// Returns the interface that represents `vrf` for a packet that arrived on `ingress`: `ingress`
  /// itself if it is in the VRF, or else the VRF's first interface with a TAP, or else its first
  /// interface. Returns nullopt if the VRF has no interface.
  std::optional<InterfaceId> in_vrf(VrfId vrf, InterfaceId ingress) const {
    return (*this)[ingress].vrf == vrf ? ingress : first_of_[raw(vrf)];
  }

 private:
  static constexpr unsigned vlan_ids = 4096;

  std::vector<Interface> all_;
  std::vector<Exit> exits_;
  std::array<std::vector<Entrance>, max_ports> by_tag_;
  std::vector<std::optional<InterfaceId>> first_of_;  ///< Indexed by VRF.
};

}  // namespace segue::dataplane
