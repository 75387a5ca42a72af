// Quirks of DPDK drivers that the ethdev API does not report. The table is in drivers.cpp.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "lib/host/devices.hpp"

namespace segue::host {

struct Driver {
  /// Looks up a driver by its name, or by a virtual device's string, which begins with that name.
  static const Driver& named(std::string_view name);

  /// Looks up a driver by a NIC's PCI vendor and device IDs. The table lists IDs only for drivers
  /// whose quirks matter before DPDK has started.
  static const Driver& of(const PciDevice& nic);

  std::string_view name{};
  std::span<const std::uint32_t> pci_ids{};  ///< The vendor ID is in the upper 16 bits.

  /// The driver does not start unless the firmware package intel/ice/ddp/ice.pkg is installed.
  bool needs_ddp_package = false;

  // Receiving and sending.

  /// The device is an SR-IOV virtual function (VF). Unless the host trusts the VF, all-multicast
  /// and promiscuous modes have no effect, although enabling them reports success.
  bool is_virtual_function = false;
  /// The driver ignores any groups beyond this number, and still reports success.
  unsigned max_multicast_groups = ~0U;

  /// A reset of the physical function destroys the VF's queues, and may show up only as a link
  /// loss, because reading the link state consumes the mailbox message that announces the reset.
  bool resets_silently = false;

  /// The device receives only the VLANs that have been added to its filter.
  bool filters_vlans = false;
  bool strips_tags = false;  ///< The device may strip VLAN tags even when stripping is off.
  /// The peer or the kernel spreads flows over the receive queues, so RSS is not needed.
  bool spreads_without_rss = false;
  /// The driver refuses packets while the link is down. Other drivers accept and lose them.
  bool refuses_when_down = false;
  /// Received packets may have partial checksums, which the sender left for offload to complete.
  bool leaves_checksums_unfinished = false;
  /// The driver does not count the packets that its packet sockets drop.
  bool hides_overflows = false;
  bool attaches_xdp = false;
  /// The driver offers link interrupts, but they do not always arrive.
  bool misses_link_interrupts = false;
  bool needs_timers = false;  ///< The driver's watchdog runs only from rte_timer_manage().

  // Buffers.

  unsigned rings_per_rx_queue = 1;

  /// The number of buffers per queue held by a driver that shares its mbuf pool with the kernel,
  /// and 0 for other drivers. Such a driver does not return the buffers when it is closed, and
  /// copies any packet that comes from another pool.
  unsigned kernel_buffers = 0;

  // rte_flow and RSS.

  bool has_masks = false;  ///< The driver is known to honor a mask on part of a field.
  /// Flow rules treat all IP protocols other than TCP, UDP and SCTP as one protocol.
  bool merges_other_protocols = false;
  /// All flow rules for one packet type must match on the same fields.
  bool has_one_input_set = false;

  /// When the number of queues is a power of two, the driver shrinks its RSS table to one entry per
  /// queue. It still accepts a larger table.
  bool shrinks_rss_table = false;
};

}  // namespace segue::host
