// The TAP devices that connect Linux to Segue's links. Each TAP has the MAC address, MTU, addresses
// and link state of its interface, and disappears when this process exits.
//
// Each VLAN has its own TAP, and each VRF's TAPs are in their own network namespace. So nothing
// here needs the kernel's VLAN or VRF devices, and VRFs may have overlapping addresses.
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
  /// Creates a TAP for each interface with `has_tap` set, and logs the reason for any failure.
  /// `config` must outlive this object.
  Taps(const config::DataplaneConfig& config, std::span<const Interface> interfaces);
  ~Taps();

  /// Return the ifindex and descriptor of an interface's TAP, or 0 and -1 if it has no TAP. A TAP
  /// that is recreated keeps both.
  unsigned index(InterfaceId id) const { return taps_[raw(id)].index; }
  int descriptor(InterfaceId id) const { return taps_[raw(id)].descriptor.get(); }
  const MacAddress& mac(InterfaceId id) const { return taps_[raw(id)].mac; }

  /// An epoll descriptor that watches every TAP. An event's `u32` is the InterfaceId.
  int poller() const { return poller_.get(); }

  /// The interfaces of a VRF that have a TAP.
  std::span<const InterfaceId> members(VrfId vrf) const { return vrfs_[raw(vrf)].members; }

  /// Runs `work` with the calling thread in the VRF's namespace.
  Result<> in_vrf(VrfId vrf, const std::function<Result<>()>& work) const;

  /// Sets the carrier of all the port's TAPs. Any thread may call it.
  void set_link(PortId port, bool up);

  /// Returns the multicast MAC addresses that Linux has joined on the port's TAPs, sorted.
  std::vector<MacAddress> multicast_groups(PortId port) const;

  /// Has the kernel send an IP packet to its destination on that interface. The kernel holds the
  /// packet while it resolves the neighbor. Returns a drop reason if the kernel refuses the packet.
  std::optional<DropReason> send_unresolved(InterfaceId id, IpFamily family, ByteView packet) const;

  // The next three functions require the calling thread and `netlink` to be in the VRF's namespace.

  /// Creates the TAP, or recreates it after it has been deleted or moved.
  Result<> create(host::Netlink& netlink, InterfaceId id);

  /// Restores the TAP's MAC address and MTU. `found` is its current state.
  Result<> restore(host::Netlink& netlink, InterfaceId id, const host::LinkInfo& found) const;

  /// Installs the interface's static neighbors in the kernel. The first TAP of the default VRF also
  /// gets the local routes for the source address and the local SIDs.
  Result<> add_static_entries(host::Netlink& netlink, InterfaceId id) const;

 private:
  struct Tap {
    Descriptor descriptor;
    unsigned index = 0;
    MacAddress mac;
    std::vector<const config::Neighbor*> neighbors;
  };

  struct Vrf {
    Descriptor netns;                       ///< Not open for this process's own namespace.
    std::array<Descriptor, 2> raw_sockets;  ///< Indexed by IpFamily.
    std::vector<InterfaceId> members;
  };

  Result<> create_vrf_taps(VrfId id, std::span<const InterfaceId> wanted);

  const config::DataplaneConfig& config_;
  std::vector<Tap> taps_;  ///< Indexed by InterfaceId.
  std::vector<Vrf> vrfs_;
  Descriptor poller_;
  std::mutex carrier_mutex_;
  std::array<std::atomic<bool>, max_ports> links_{};
};

}  // namespace segue::dataplane
