// An engine that is set up as a small PE, and traffic for it.
#pragma once

#include <random>

#include "dataplane/packet/tunnel.hpp"
#include "dataplane/test/pool.hpp"

namespace segue::test {

inline const IpAddress headend_source = ip("2001:db8:ffff::1");
inline const Adjacency core_router{InterfaceId{1}, mac("02:00:00:00:0f:02")};
inline constexpr std::uint16_t dont_fragment = 0x4000;

inline Adjacency neighbor(std::uint8_t number) {
  return {InterfaceId{1}, {{2, 0, 0, 0, 0, number}}};
}

inline Sid own_sid(unsigned number) { return sid(fmt::format("fc00:0:{:x}::", number)); }

/// Encapsulates the frame's packet with a segment list, as it is after visiting `done` SIDs.
inline Bytes on_list(const Bytes& frame, std::vector<Sid> sids, unsigned done = 0) {
  const Sid active = sids[done];
  std::ranges::reverse(sids);
  const dataplane::Tunnel tunnel{sids.back(), std::span(sids).first(sids.size() - 1), {}, {}};
  Bytes outer(frame.begin(), frame.begin() + 12);
  Writer(outer).u16(0x86dd).bytes(Bytes(tunnel.size())).bytes(ByteView(frame).subspan(14));
  tunnel.write(&outer[14], {ip("2001:db8:a::2")},
               {0x60, static_cast<std::uint32_t>(frame.size() - 14),
                frame[12] == 0x08 ? std::uint8_t{IPPROTO_IPIP} : std::uint8_t{IPPROTO_IPV6}});
  std::ranges::copy(active.octets, &outer[38]);
  outer[57] -= static_cast<std::uint8_t>(done);
  return outer;
}

class Router {
 public:
  explicit Router(Encapsulation mode = Encapsulation::full, std::uint16_t core_mtu = 1500,
                  std::uint16_t vlan_mtu = 1500, rte_mempool* vlan_buffers = nullptr,
                  config::InstructionSet set = config::InstructionSet::best)
      : engine(must(dataplane::Engine::create(
            {.outer = {headend_source, 64, mode},
             .instruction_set = set,
             .icmp_rate = 1'000'000,
             .reassembles = true,
             .limits = {.routes = 512, .policies = 512, .segment_lists = 512},
             .stats_path = directory.path() + "/stats",
             .interfaces = {{.mac = port_mac, .has_tap = true},
                            {.mac = port_mac, .mtu = core_mtu, .sends_chains = true},
                            {.mac = port_mac,
                             .mtu = vlan_mtu,
                             .vlan = 7,
                             .vrf = VrfId{1},
                             .buffers = vlan_buffers}}}))) {
    apply({ring::PutNextHop{{0}, core_router}});
    for (const char* all : {"0.0.0.0/0", "::/0"}) route(all, ring::NextHopId{0});
  }

  void apply(const std::vector<ring::Command>& commands) const {
    if (const auto outcome = engine->apply(commands); !outcome)
      throw std::logic_error(to_string(outcome.error()));
  }

  ring::ListId list(std::vector<Sid> sids, SidExtent container = {},
                    ring::NextHopId next_hop = {0}) {
    apply({ring::AddList{{++last_id}, next_hop, std::move(sids), false, container}});
    return {last_id};
  }

  void route(std::string_view to, const ring::Action& action, const ring::TargetRole& role = {},
             VrfId vrf = {}) {
    ring::PutFcArray array{{++last_id}, {}};
    array.entries.fill(action);
    apply({array, ring::PutTarget{{last_id}, array.id, role},
           ring::PutRoute{{prefix(to), vrf}, {last_id}}});
  }

  std::vector<Output> send(const Bytes& frame, std::size_t each = 2048) {
    return forward(forwarder, {pool.load(frame, each)});
  }

  /// Returns the MTU that ICMP reports for inner packets to that address.
  unsigned usable_mtu(const char* to) {
    const auto outputs =
        send(Packet{.destination = ip(to), .payload = 1600, .fragment = dont_fragment}.frame());
    return dataplane::wire::load_be16(&outputs.at(1).frame[40]);
  }

  Pool pool;
  TemporaryDirectory directory;
  std::unique_ptr<dataplane::Engine> engine;
  dataplane::Forwarder forwarder{*engine, 0};
  std::uint32_t last_id = 0;
};

/// Installs one local SID of every kind, numbered from 1, and routes of every kind. Returns the
/// number of SIDs.
inline unsigned install_sids_and_routes(Router& router) {
  unsigned count = 0;
  const ring::ListId list = router.list({sid("2001:db8:100::1"), sid("2001:db8::9")});
  for (const BehaviorInfo& kind : behaviors) {
    const auto each = static_cast<std::uint8_t>(&kind - behaviors.data());
    for (const std::uint8_t flavors : std::array<std::uint8_t, 3>{0, 7, 15}) {
      if (flavors != 0 && !kind.takes_flavors()) continue;
      const VrfId table{kind.onward == BehaviorInfo::Onward::table};
      router.route(
          fmt::format("{}/48", own_sid(++count)),
          kind.onward == BehaviorInfo::Onward::policy ? ring::Action(list) : ring::NextHopId{0},
          LocalSid{Behavior{each}, flavors, 32, 16, table});
    }
  }
  router.apply({ring::PutNextHop{{1}, Adjacency{InterfaceId{2}, mac("02:00:00:00:0f:02")}},
                ring::PutOnLink{{2}, InterfaceId{0}}});
  router.route("203.0.113.0/24", list);
  router.route("203.0.113.2/32", router.list(std::vector(max_segments, own_sid(999))),
               Service{own_sid(998)});
  router.route("203.0.113.3/32", ring::NextHopId{2});
  router.route("2001:db8:ce::/48", list);
  router.route("2001:db8:ce::2/128", ring::ToHost{});
  router.route("2001:db8:ce::3/128", DropReason::prohibited);
  router.route("203.0.113.0/24", ring::NextHopId{1}, {}, VrfId{1});
  router.route("2001:db8::/32", ring::NextHopId{0}, Service{own_sid(997)}, VrfId{1});
  return count;
}

inline Bytes random_frame(std::mt19937& random, unsigned sids) {
  const auto host = 1 + random() % 3;
  Bytes frame =
      Packet{.destination = ip(random() % 2 == 0 ? fmt::format("203.0.113.{}", host)
                                                 : fmt::format("2001:db8:ce::{}", host)),
             .payload = static_cast<std::uint16_t>(random() % (random() % 2 == 0 ? 40 : 5000)),
             .hop_limit = static_cast<std::uint8_t>(random() % 8),
             .fragment = static_cast<std::uint16_t>(random() % 2 * dont_fragment)}
          .frame();
  for (auto layers = random() % 3; layers > 0; --layers) {
    std::vector<Sid> list(1 + random() % 4);
    std::ranges::generate(
        list, [&] { return own_sid(static_cast<unsigned>(1 + random() % (sids + 2))); });
    frame = on_list(frame, list, static_cast<unsigned>(random() % list.size()));
  }
  return frame;
}

/// Returns the frames in a form that can be compared: fragment IDs are zeroed, and a drop is its
/// reason.
inline std::vector<Bytes> frames_of(std::vector<Output> outputs) {
  std::vector<Bytes> frames;
  for (auto& [verdict, frame] : outputs) {
    if (verdict.is_drop()) frame = {raw(verdict.reason())};
    if (frame.size() > 62 && frame[12] == 0x86 && frame[20] == IPPROTO_ROUTING &&
        frame[54] == IPPROTO_FRAGMENT) {
      std::fill_n(&frame[62 + 8 * frame[55] + 4], 4, 0);
    }
    frames.push_back(std::move(frame));
  }
  return frames;
}

}  // namespace segue::test
