// The rewrite stage. It handles each packet that is in one mbuf, fits the MTU and goes to a
// resolved neighbor. The result must equal that of slow_path/output.cpp, which handles every case.
//
// It first works out every length and header word on vectors, and sorts the packets into sets by
// the headers that they need. Then a loop for each set does little but store those words.
#pragma once

#include <netinet/in.h>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/lanes.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "dataplane/pipeline/usid.hpp"

namespace segue::dataplane {

template <typename Lanes>
class Rewriter : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;

 public:
  [[gnu::flatten]] static PacketSet rewrite(Burst& burst, const Context& context,
                                            Verdict* verdicts) {
    Rewriter self(burst, context);
    self.read_lists();
    if (self.with_service_ != 0) self.read_services();
    self.plan();
    if (self.tunnels_ != 0) self.write_tunnels();
    self.write_frames();
    std::copy_n(self.verdicts_.begin(), burst.count, verdicts);
    return burst.all() & ~self.packets_;
  }

 private:
  static constexpr std::size_t short_list = 3;
  static_assert(list_lines(short_list) == 1);

  Rewriter(Burst& burst, const Context& context)
      : burst_(burst),
        context_(context),
        packets_((burst.to_list | burst.to_next_hop) & ~burst.needs_slow_path),
        with_list_(burst.to_list & packets_),
        with_service_(burst.with_service & packets_),
        tunnels_(with_list_ | with_service_) {}

  void read_lists() {
    const ListLine* lists = context_.tables.lists.data();
    Ops::for_each_vector(burst_, [&](std::size_t first) {
      Ops::put(slots_, first, Ops::get(burst_.action, first) & Action::slot_mask);
    });
    Ops::look_up(burst_, with_list_, slots_, shapes_,
                 [&](std::size_t slot) { return lists[slot].shape.load(); });
  }

  /// Finds the last SID of each packet that has a service SID.
  void read_services() {
    const RoleDetails* roles = context_.tables.roles.data();
    WordColumn inner_mtus{};
    for_each_packet(with_service_, [&](std::size_t i) {
      const RoleDetails& role = roles[burst_.target[i]];
      inner_mtus[i] = load_acquire(role.inner_mtu);
      last_sids_[i] = role.service.sid.octets;
    });
    // Subtracting one turns an MTU of 0, which means no limit, into the largest number.
    packets_ &= ~(with_service_ & Ops::for_each_vector(burst_, [&](std::size_t first) {
                    return Ops::get(inner_mtus, first) - 1U < Ops::get(burst_.length, first) - 1U;
                  }));
    // A service SID replaces a list that only stands for the IGP path.
    with_list_ &= ~Ops::with_bit(burst_, with_service_, shapes_, ListShape::is_igp_path_bit);

    const ListLine* lists = context_.tables.lists.data();
    const PacketSet open =
        Ops::with_bit(burst_, with_service_ & with_list_, shapes_, ListShape::has_container_bit);
    packed_ = open;
    for_each_bit(open, [&](std::size_t i) {
      const ListLine& list = lists[slots_[i]];
      if (!pack_service(last_sids_[i].data(), roles[burst_.target[i]].service.extent,
                        list.final_sid(), list.container))
        packed_ &= ~only(i);
    });
  }

  /// Leaves in `packets_` only those that can be sent.
  void plan() {
    using namespace wire;
    const Exit* exits = context_.interfaces.exits();
    rte_mbuf* const* mbufs = burst_.packets;
    WordColumn exit_indexes{};
    Ops::for_each_vector(burst_, [&](std::size_t first) {
      Ops::put(exit_indexes, first,
               Ops::get_halves(burst_.next_hop, first).high >> (NextHop::exit_shift - 32));
    });
    WordColumn limits{};
    Ops::look_up(burst_, packets_, exit_indexes, limits,
                 [&](std::size_t exit) { return exits[exit].limit; });
    WordColumn headrooms{};
    for_each_packet(packets_, [&](std::size_t i) { headrooms[i] = mbufs[i]->data_off; });

    const std::uint32_t left_out = context_.outer.mode == Encapsulation::reduced ? 1 : 0;
    const std::uint32_t hop_limit = context_.outer.hop_limit;
    PacketSet fits = 0;
    PacketSet has_room = 0;
    Ops::for_each_vector(burst_, [&](std::size_t first) {
      const Words shape = Lanes::blend(static_cast<unsigned>(with_list_ >> first),
                                       Ops::get(shapes_, first), Words{} + ListShape::unlimited);
      const Words listed = shape >> ListShape::count_shift & 0xffU;
      const Words sids = listed + Ops::select(with_service_ & ~packed_, first, 1, 0);
      const Words entries = sids - left_out;
      const auto has_srh = sids > left_out;
      const Words added = has_srh ? ipv6_size + srh_segments + entries * std::uint32_t{sizeof(Sid)}
                                  : Ops::select(tunnels_, first, ipv6_size, 0);
      const Words length = Ops::get(burst_.length, first) + added;
      const Words limit = Ops::get(limits, first);
      const Words tag_size = limit >> Exit::is_tagged_bit << 2;
      fits |= Ops::set_at(first, (length <= (limit & 0xffffU)) & (length <= (shape & 0xffffU)));
      has_room |= Ops::set_at(first, Ops::get(headrooms, first) >= added + tag_size);
      tagged_ |= Ops::set_at(first, limit);
      Ops::put(added_, first, added);
      Ops::put(sizes_, first, ethernet_size + tag_size + length);
      Ops::put(types_, first, Ops::select(burst_.ipv4 & ~tunnels_, first, type_ipv4, type_ipv6));
      Ops::put_shorts(verdicts_, first, limit >> Exit::verdict_shift & 0x7fffU);
      if (tunnels_ == 0) return;

      with_srh_ |= Ops::set_at(first, has_srh);
      with_one_sid_ |= Ops::set_at(first, sids == 1U);
      with_long_list_ |= Ops::set_at(first, listed > std::uint32_t{short_list});
      const Words protocol = Ops::select(burst_.ipv4, first, IPPROTO_IPIP, IPPROTO_IPV6);
      const Words next_header = has_srh ? Words{} + std::uint32_t{IPPROTO_ROUTING} : protocol;
      Ops::put_halves(ipv6_starts_, first, Ops::get(burst_.outer_word, first),
                      Ops::swap_octets(length - ipv6_size) | next_header << 16 | hop_limit << 24);
      Ops::put_halves(srh_starts_, first, srh_word(protocol, entries, sids), entries - 1);
      Ops::put(last_lines_, first, Ops::get(slots_, first) + (listed >> 2));
    });

    packets_ &= fits;
    for_each_bit(packets_ & ~has_room, [&](std::size_t i) {
      if (!move_back(burst_, i, added_[i] + vlan_tag_size)) packets_ &= ~only(i);
    });
    tunnels_ &= packets_;
  }

  void write_tunnels() {
    const PacketSet lists = with_list_ & tunnels_;
    Ops::count(burst_, burst_.to_list & tunnels_, slots_, context_.counters.lists);
    for_each_bit(lists & with_long_list_, [&](std::size_t i) { write_long_list(i); });

    const PacketSet services = with_service_ & tunnels_;
    write_headers<true, false, true>(lists & ~services & with_srh_);
    write_headers<true, false, false>(lists & ~services & ~with_srh_);
    write_headers<true, true, true>(services & ~with_one_sid_);
    write_headers<false, true, true>(services & with_one_sid_ & with_srh_);
    write_headers<false, true, false>(services & ~with_srh_);
  }

  std::size_t left_out() const { return context_.outer.mode == Encapsulation::reduced ? 1 : 0; }

  /// Writes all of a list's SRH entries. write_headers() handles only the last three.
  void write_long_list(std::size_t i) const {
    const std::span sids = context_.tables.lists[slots_[i]].sids();
    const std::size_t size = (sids.size() - left_out()) * sizeof(Sid);
    std::memcpy(burst_.ip(i) - size, sids.data(), size);
  }

  /// Writes the IPv6 header and SRH. `FromList` is false if the only SID is in `last_sids_`.
  template <bool FromList, bool HasService, bool HasSrh>
  void write_headers(PacketSet packets) const {
    using namespace wire;
    if (packets == 0) return;
    const Burst& burst = burst_;
    constexpr std::size_t tail = short_list * sizeof(Sid);
    const auto* ends = reinterpret_cast<const std::uint8_t*>(context_.tables.lists.data() + 1);
    const std::uint8_t* tails = ends - tail - left_out() * sizeof(Sid);
    const auto source = wire::load<SidVector>(context_.outer.source.octets.data());
    for_each_packet<2>(packets, [&](std::size_t i) {
      std::uint8_t* ip = burst.ip(i);
      std::uint8_t* outer = ip - added_[i];
      const std::size_t line = cache_line * last_lines_[i];
      // With fewer than three entries, this also writes where the other headers will go.
      if constexpr (FromList && HasSrh) std::memcpy(ip - tail, tails + line, tail);
      if constexpr (HasService && HasSrh) store(outer + ipv6_size + srh_segments, last_sids_[i]);
      if constexpr (HasSrh) store(outer + ipv6_size, srh_starts_[i]);
      store(outer + ipv6_destination,
            wire::load<SidVector>(FromList ? ends + line - sizeof(Sid) : last_sids_[i].data()));
      store(outer + ipv6_source, source);
      store(outer, ipv6_starts_[i]);
    });
  }

  void write_frames() const {
    const Burst& burst = burst_;
    for_each_packet(packets_ & burst.ipv4,
                    [&](std::size_t i) { wire::decrement_hop_limit(burst.ip(i), true); });
    for_each_packet(packets_ & ~burst.ipv4,
                    [&](std::size_t i) { wire::decrement_hop_limit(burst.ip(i), false); });
    write_link_headers<false>(packets_ & ~tagged_);
    write_link_headers<true>(packets_ & tagged_);
  }

  /// Writes the Ethernet header, and completes the mbuf.
  template <bool IsTagged>
  void write_link_headers(PacketSet packets) const {
    using namespace wire;
    const Burst& burst = burst_;
    const Exit* exits = context_.interfaces.exits();
    stats::VlanCounters* counters = context_.counters.vlans;
    rte_mbuf* const* mbufs = burst.packets;
    for_each_packet<2>(packets, [&](std::size_t i) {
      constexpr std::size_t tag_size = IsTagged ? vlan_tag_size : 0;
      const std::size_t added = added_[i] + tag_size;
      const std::uint32_t size = sizes_[i];
      const auto type = static_cast<std::uint16_t>(types_[i]);
      const NextHop next_hop = burst.next_hop[i];
      const Exit& exit = exits[next_hop.exit()];
      std::uint8_t* frame = burst.frame[i] - added;
      rte_mbuf& packet = *mbufs[i];
      packet.data_off = static_cast<std::uint16_t>(packet.data_off - added);
      packet.data_len = static_cast<std::uint16_t>(packet.pkt_len = size);
      store(frame, next_hop.mac_word());
      store(frame + ethernet_source, exit.mac);
      if constexpr (IsTagged) {
        store(frame + ethernet_type, exit.tag);
        ++counters[next_hop.exit() - 1].sent;
      }
      store(frame + ethernet_type + tag_size, type);
    });
  }

  Burst& burst_;
  const Context& context_;

  PacketSet packets_;  ///< The packets that this stage has not given up on.
  PacketSet with_list_;
  PacketSet with_service_;
  PacketSet tunnels_;
  PacketSet packed_ = 0;  ///< The service SID is packed into the list's last SID.
  PacketSet with_srh_ = 0;
  PacketSet with_one_sid_ = 0;
  PacketSet with_long_list_ = 0;
  PacketSet tagged_ = 0;

  WordColumn slots_;
  Burst::Column<ListShape> shapes_{};
  WordColumn last_lines_;  ///< The slot of the list's last line.
  Burst::Column<std::array<std::uint8_t, sizeof(Sid)>>
      last_sids_;     ///< The service SID, or the container that it is packed into.
  WordColumn added_;  ///< The size of the IPv6 header and SRH.
  WordColumn sizes_;  ///< The size of the finished frame.
  WordColumn types_;
  Burst::Column<std::uint64_t> ipv6_starts_;  ///< The first eight octets of the IPv6 header.
  Burst::Column<std::uint64_t> srh_starts_;
  Burst::Column<Verdict> verdicts_;
};

}  // namespace segue::dataplane
