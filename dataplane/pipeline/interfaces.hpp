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
  /// As the low six octets of a word load.
  std::uint64_t mac_word() const;

  bool is_core() const { return vrf == default_vrf && !outside; }

  MacAddress mac;
  std::uint16_t mtu = 1500;
  std::uint16_t vlan = 0;
  PortId port{};  ///< Of a VLAN. A port's own interface has the port's number.
  VrfId vrf = default_vrf;
  bool outside = false;
  bool has_tap = false;
  bool sends_chains = false;
  rte_mempool* buffers = nullptr;  ///< If there are some, each holds a frame of its MTU.
};

/// What rewrite() needs to know of an interface.
struct Exit {
  std::uint64_t mac = 0;
  std::uint32_t mtu = 0;  ///< 0 where a packet needs more than rewrite() does.
  Verdict verdict{};
};

class Interfaces {
 public:
  /// The ports come first. The VLANs of a port must differ.
  explicit Interfaces(std::vector<Interface> all);

  std::size_t size() const { return all_.size(); }
  const Interface& operator[](InterfaceId id) const { return all_[raw(id)]; }

  /// By NextHop::exit().
  const Exit* exits() const { return exits_.data(); }

  bool has_vlans(PortId port) const { return !by_tag_[raw(port)].empty(); }

  /// The port must have VLANs. A tag with only a priority counts as none (IEEE 802.1Q).
  std::optional<InterfaceId> find_vlan(PortId port, std::uint16_t tag) const {
    return by_tag_[raw(port)][tag % vlan_ids];
  }

  /// The interface that speaks for a VRF about a packet that came by `ingress`: that one if it is
  /// in the VRF, or else the first with a TAP, or else the first.
  std::optional<InterfaceId> in_vrf(VrfId vrf, InterfaceId ingress) const {
    return (*this)[ingress].vrf == vrf ? ingress : first_of_[raw(vrf)];
  }

 private:
  static constexpr unsigned vlan_ids = 4096;

  std::vector<Interface> all_;
  std::vector<Exit> exits_;
  std::array<std::vector<std::optional<InterfaceId>>, max_ports> by_tag_;
  std::vector<std::optional<InterfaceId>> first_of_;  ///< By VRF.
};

}  // namespace segue::dataplane
