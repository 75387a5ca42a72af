// The TAP devices through which Linux lives on Segue's links. Each has its interface's MAC address,
// MTU, addresses and link state, and goes when this process does.
//
// A VLAN has a twin of its own, and a VRF's twins are in a network namespace of their own. So
// nothing here needs the kernel's VLAN or VRF devices, and VRFs may use the same addresses.
#pragma once

#include <span>
#include <vector>

#include "dataplane/packet/interfaces.hpp"
#include "lib/base/file.hpp"
#include "lib/config/config.hpp"

namespace segue::dataplane {

class Twins {
 public:
  /// Makes those of the configuration that `interfaces` say are to be there, and logs why if one
  /// cannot be.
  Twins(const config::Config& config, std::span<const Interface> interfaces);
  ~Twins();

  /// The kernel's index of an interface's twin, and its descriptor; 0 and -1 if it has none.
  unsigned index(InterfaceId id) const { return twins_[raw(id)].index; }
  int descriptor(InterfaceId id) const { return twins_[raw(id)].tap.get(); }

  void set_link(PortId port, bool up);

  /// Has the kernel send an IP packet to its destination on that link. The kernel finds the
  /// neighbor, and holds the packet meanwhile.
  void send_to_unknown(InterfaceId id, IpFamily family, ByteView packet) const;

 private:
  struct Twin {
    Descriptor tap;
    unsigned index = 0;
    PortId port{};
    VrfId vrf{};
  };

  Result<> populate(const config::Config& config, std::span<const Interface> interfaces, VrfId vrf,
                    std::span<const InterfaceId> members);

  std::vector<Twin> twins_;                             ///< By interface.
  std::vector<std::array<Descriptor, 2>> raw_sockets_;  ///< By VRF and family.
  std::array<bool, max_ports> links_{};
};

}  // namespace segue::dataplane
