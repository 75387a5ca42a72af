#include "lib/host/drivers.hpp"

#include <algorithm>
#include <array>

#include "lib/base/text.hpp"

namespace segue::host {
namespace {

// As of DPDK 25.11.
constexpr auto ice_ids = std::to_array<std::uint32_t>(
    {0x8086'0dbd, 0x8086'0dcd, 0x8086'1248, 0x8086'1249, 0x8086'124a, 0x8086'124c, 0x8086'124d,
     0x8086'124e, 0x8086'124f, 0x8086'1261, 0x8086'1262, 0x8086'1263, 0x8086'1265, 0x8086'1266,
     0x8086'1267, 0x8086'12d1, 0x8086'12d2, 0x8086'12d3, 0x8086'12d5, 0x8086'12d8, 0x8086'12da,
     0x8086'12dc, 0x8086'12dd, 0x8086'12de, 0x8086'151d, 0x8086'1591, 0x8086'1592, 0x8086'1593,
     0x8086'1599, 0x8086'159a, 0x8086'159b, 0x8086'1888, 0x8086'188a, 0x8086'188b, 0x8086'188c,
     0x8086'188d, 0x8086'188e, 0x8086'1890, 0x8086'1891, 0x8086'1892, 0x8086'1893, 0x8086'1894,
     0x8086'1897, 0x8086'1898, 0x8086'1899, 0x8086'189a, 0x8086'579c, 0x8086'579d, 0x8086'579e,
     0x8086'579f});
constexpr auto iavf_ids =
    std::to_array<std::uint32_t>({0x8086'154c, 0x8086'1571, 0x8086'1889, 0x8086'374d, 0x8086'37cd});
constexpr auto ixgbe_vf_ids = std::to_array<std::uint32_t>(
    {0x8086'10ed, 0x8086'1515, 0x8086'152e, 0x8086'1530, 0x8086'1564, 0x8086'1565, 0x8086'15a8,
     0x8086'15a9, 0x8086'15b4, 0x8086'15c5, 0x8086'57ad});
constexpr auto igb_vf_ids =
    std::to_array<std::uint32_t>({0x8086'10ca, 0x8086'1520, 0x8086'152d, 0x8086'152f});
constexpr auto vmxnet3_ids = std::to_array<std::uint32_t>({0x15ad'07b0});

/// The first row whose name is a prefix of the driver's name applies; the last row matches every
/// driver. The comment above a row names the DPDK 22.11 functions that show the quirk.
constexpr auto drivers = std::to_array<Driver>({
    // mlx5_dev_configure_rss_reta, mlx5_dev_rss_reta_update
    {.name = "mlx5", .has_masks = true, .shrinks_rss_table = true},
    // i40e_flow_set_fdir_inset
    {.name = "net_i40e", .has_one_input_set = true},
    // ice_load_pkg
    {.name = "net_ice", .pci_ids = ice_ids, .needs_ddp_package = true},
    // iavf_config_promisc
    {.name = "net_iavf", .pci_ids = iavf_ids, .is_virtual_function = true},
    // ixgbe_update_mc_addr_list_vf, ixgbevf_vlan_filter_set
    {.name = "net_ixgbe_vf",
     .pci_ids = ixgbe_vf_ids,
     .is_virtual_function = true,
     .max_multicast_groups = 30,
     .filters_vlans = true},
    // txgbe_update_mc_addr_list_vf, txgbe_check_mac_link_vf, txgbevf_vlan_filter_set
    {.name = "net_txgbe_vf",
     .is_virtual_function = true,
     .max_multicast_groups = 30,
     .resets_silently = true,
     .filters_vlans = true},
    // e1000_update_mc_addr_list_vf, e1000_check_for_link_vf, igbvf_set_vfta
    {.name = "net_e1000_igb_vf",
     .pci_ids = igb_vf_ids,
     .is_virtual_function = true,
     .max_multicast_groups = 30,
     .resets_silently = true,
     .filters_vlans = true,
     .strips_tags = true},
    // convert_protocol_type
    {.name = "net_ixgbe", .merges_other_protocols = true},
    {.name = "net_txgbe", .merges_other_protocols = true},
    // ena_start
    {.name = "net_ena", .needs_timers = true},
    // vmxnet3_dev_rxtx_init. Under QEMU no link interrupt arrives, and polling costs one command.
    {.name = "net_vmxnet3",
     .pci_ids = vmxnet3_ids,
     .misses_link_interrupts = true,
     .rings_per_rx_queue = 2},
    // eth_em_interrupt_setup routes no MSI-X vector. Under QEMU 7.2 no link interrupt arrives.
    {.name = "net_e1000_em", .misses_link_interrupts = true},
    // virtio_dev_configure, virtio_vlan_filter_set. The host chooses the queue.
    {.name = "net_virtio", .filters_vlans = true, .spreads_without_rss = true},
    // eth_vhost_tx, eth_memif_tx
    {.name = "net_vhost", .refuses_when_down = true, .leaves_checksums_unfinished = true},
    {.name = "net_memif", .refuses_when_down = true},
    // eth_stats_get
    {.name = "net_af_packet", .leaves_checksums_unfinished = true, .hides_overflows = true},
    // xsk_configure, eth_dev_close
    {.name = "net_af_xdp",
     .leaves_checksums_unfinished = true,
     .attaches_xdp = true,
     .kernel_buffers = 2048},
    {},
});

}  // namespace

const Driver& Driver::named(std::string_view name) {
  return *std::ranges::find_if(drivers,
                               [&](const Driver& each) { return name.starts_with(each.name); });
}

const Driver& Driver::of(const PciDevice& nic) {
  const auto id = [&](const char* file) {
    std::string digits = nic.attribute(file);
    return parse_number<std::uint16_t>(digits.erase(0, 2), 16).value_or(0);
  };
  const std::uint32_t wanted = std::uint32_t{id("vendor")} << 16 | id("device");
  return *std::ranges::find_if(drivers, [&](const Driver& each) {
    return each.name.empty() || std::ranges::count(each.pci_ids, wanted) != 0;
  });
}

}  // namespace segue::host
