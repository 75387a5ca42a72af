// The TAP devices through which Linux lives on Segue's links. Each has its interface's MAC address,
// MTU, addresses and link state, and goes when this process does.
//
// A VLAN has a TAP of its own, and a VRF's TAPs are in a network namespace of their own. So
// nothing here needs the kernel's VLAN or VRF devices, and VRFs may use the same addresses.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "dataplane/pipeline/interfaces.hpp"
#include "lib/base/file.hpp"
#include "lib/config/dataplane_config.hpp"
#include "lib/host/links.hpp"

namespace segue::dataplane {

class Taps : Pinned {
 public:
  /// Makes those of the configuration that `interfaces` say are to be there, and logs why if one
  /// cannot be. `config` must outlive them.
  Taps(const config::DataplaneConfig& config, std::span<const Interface> interfaces);
  ~Taps();

  /// The kernel's index of an interface's TAP, and its descriptor; 0 and -1 if it has none. A TAP
  /// that is made again has the same two.
  unsigned index(InterfaceId id) const { return taps_[raw(id)].index; }
  int descriptor(InterfaceId id) const { return taps_[raw(id)].descriptor.get(); }
  const MacAddress& mac(InterfaceId id) const { return taps_[raw(id)].mac; }

  /// An epoll descriptor with every TAP. An event's `u32` is the interface.
  int poller() const { return poller_.get(); }

  /// The interfaces of a VRF that have a TAP.
  std::span<const InterfaceId> members(VrfId vrf) const { return vrfs_[raw(vrf)].members; }

  /// Runs `work` with the calling thread in the VRF's namespace.
  Result<> in_vrf(VrfId vrf, const std::function<Result<>()>& work) const;

  /// From any thread.
  void set_link(PortId port, bool up);

  /// The link-layer groups that Linux has joined on the port's TAPs, in order.
  std::vector<MacAddress> multicast_groups(PortId port) const;

  /// Has the kernel send an IP packet to its destination on that link. The kernel finds the
  /// neighbor, and holds the packet meanwhile. If it refuses, this says why.
  std::optional<DropReason> send_to_unknown(InterfaceId id, IpFamily family, ByteView packet) const;

  // The next three are for a thread that is in the VRF's namespace, as `netlink` must be.

  /// Makes the TAP, for the first time or after it has gone.
  Result<> make(host::Netlink& netlink, InterfaceId id);

  /// Gives a TAP that is as `found` its own MAC address and MTU again.
  Result<> restore(host::Netlink& netlink, InterfaceId id, const host::LinkInfo& found) const;

  /// Gives the kernel the interface's static neighbors, and any local routes that are on its TAP.
  Result<> add_static_entries(host::Netlink& netlink, InterfaceId id) const;

 private:
  struct Tap {
    Descriptor descriptor;
    unsigned index = 0;
    MacAddress mac;
    std::vector<const config::Neighbor*> neighbors;
  };

  struct Vrf {
    Descriptor netns;                       ///< None for this process's own namespace.
    std::array<Descriptor, 2> raw_sockets;  ///< By family.
    std::vector<InterfaceId> members;
  };

  Result<> populate(VrfId id, std::span<const InterfaceId> wanted);

  const config::DataplaneConfig& config_;
  std::vector<Tap> taps_;  ///< By interface.
  std::vector<Vrf> vrfs_;
  Descriptor poller_;
  std::mutex changing_carriers_;
  std::array<std::atomic<bool>, max_ports> links_{};
};

}  // namespace segue::dataplane
