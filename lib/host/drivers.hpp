// What DPDK's drivers do that their API does not tell. drivers.cpp has the one table of it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "lib/host/devices.hpp"

namespace segue::host {

struct Driver {
  /// By the driver's name, or by a virtual device's string, which begins with that name.
  static const Driver& named(std::string_view name);

  /// By a NIC's vendor and device ids. The table has them only where they are needed before DPDK
  /// has started.
  static const Driver& of(const PciDevice& nic);

  std::string_view name{};
  std::span<const std::uint32_t> pci_ids{};  ///< The vendor is in the upper half.

  /// It does not start without the package intel/ice/ddp/ice.pkg among the machine's firmware.
  bool needs_ddp_package = false;

  // Receiving and sending.

  /// It is an SR-IOV virtual function. Unless the host trusts it, its all-multicast and promiscuous
  /// modes do nothing, and yet report success.
  bool is_virtual_function = false;
  unsigned most_multicast_groups = ~0U;  ///< It leaves out any more, and reports success.

  /// A reset of its physical function takes its queues, and may show only as a loss of its link:
  /// asking for the link reads the mailbox in which the notice of the reset waits.
  bool resets_in_silence = false;

  bool filters_vlans = false;        ///< It receives only the VLANs that it has been told of.
  bool strips_tags = false;          ///< It may do so without being asked.
  bool spreads_without_rss = false;  ///< Its peer or the kernel spreads flows over its queues.
  bool refuses_when_down = false;    ///< Others take packets without a link, and lose them.
  bool leaves_checksums_unfinished = false;
  bool hides_overflows = false;  ///< It does not count what its packet sockets drop.
  bool attaches_xdp = false;
  bool misses_link_interrupts = false;  ///< It offers them, and they do not always come.
  bool needs_timers = false;            ///< Its watchdog runs only from rte_timer_manage().

  // Buffers.

  unsigned rings_per_rx_queue = 1;

  /// It shares a pool with the kernel, holds this many of its buffers in each queue, and does not
  /// give them back when it is closed. It copies packets from other pools. 0 for any other driver.
  unsigned kernel_buffers = 0;

  // rte_flow and RSS.

  bool has_masks = false;          ///< It is known to honor a mask on part of a field.
  bool lumps_protocols = false;    ///< All but TCP, UDP and SCTP are one protocol to its flows.
  bool has_one_input_set = false;  ///< All flows for a kind of packet must match the same fields.

  /// With a power of two of queues it shrinks its RSS table to one entry for each, and takes a
  /// larger table if it is given one.
  bool shrinks_rss_table = false;
};

}  // namespace segue::host
