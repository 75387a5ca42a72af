// The part of the load stage that handles VLAN tags.
#pragma once

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/lanes.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

template <typename Lanes>
class Untagger : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;

 public:
  /// A frame of an unknown VLAN keeps its tag, so the parser rejects it as not IP.
  [[gnu::flatten]] static void untag(Burst& burst, const Entrance* entrances,
                                     stats::VlanCounters* counters) {
    using namespace wire;
    rte_mbuf* const* packets = burst.packets;
    WordColumn words{};
    for_each_packet(burst.all(), [&](std::size_t i) {
      words[i] = wire::load<std::uint32_t>(burst.frame[i] + ethernet_type);
    });
    // A chain's frame size is still 0, so its mbuf is asked.
    const PacketSet may_be_cut =
        burst.all() & Ops::for_each_vector(burst, [&](std::size_t first) {
          return Ops::get(burst.frame_size, first) < ethernet_size + vlan_tag_size;
        });
    for_each_bit(may_be_cut, [&](std::size_t i) {
      if (packets[i]->data_len < ethernet_size + vlan_tag_size) words[i] = 0;
    });

    PacketSet tagged = Ops::for_each_vector(burst, [&](std::size_t first) {
      const auto has_tag = (Ops::get(words, first) & 0xffffU) == type_vlan;
      const Words tag = Ops::swap_octets(Ops::get(words, first) >> 16);
      Ops::put_shorts(burst.tag, first, tag);
      Ops::put(words, first, has_tag ? tag & vlan_id_mask : Words{});
      return has_tag;
    });
    if (tagged == 0) return;
    Burst::Column<Entrance> found{};
    for_each_packet(burst.all(), [&](std::size_t i) { found[i] = entrances[words[i]]; });

    burst.tagged = tagged &= Ops::with_bit(burst, tagged, found, Entrance::is_known_bit);
    burst.outside = Ops::with_bit(burst, burst.all(), found, Entrance::is_outside_bit);
    burst.in_vrf = burst.all() & Ops::for_each_vector(burst, [&](std::size_t first) {
                     const Words vrf =
                         Ops::get(found, first) >> Entrance::vrf_shift & (max_vrfs - 1);
                     Ops::put_shorts(burst.interface, first, Ops::get(found, first));
                     Ops::put_shorts(burst.vrf, first, vrf);
                     Ops::put(burst.frame_size, first, tagged & ~may_be_cut,
                              Ops::get(burst.frame_size, first) - vlan_tag_size);
                     return vrf != 0U;
                   });
    for_each_packet(tagged, [&](std::size_t i) {
      std::uint8_t* frame = burst.frame[i];
      burst.frame[i] = frame + vlan_tag_size;
      shrink_front(*packets[i], vlan_tag_size);
      ++counters[raw(burst.interface[i])].received;
      copy_mac_addresses(frame + vlan_tag_size, frame);
    });
  }
};

}  // namespace segue::dataplane
