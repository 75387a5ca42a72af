#include "dataplane/liveness/responder.hpp"

#include <algorithm>

#include "dataplane/liveness/bfd.hpp"
#include "dataplane/packet/buffer.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

bool has_valid_udp_checksum(const std::uint8_t* ip, bool is_ipv4, ByteView datagram) {
  if (wire::load<std::uint16_t>(&datagram[6]) == 0) return is_ipv4;
  const std::size_t size = is_ipv4 ? 4 : 16;
  const std::uint8_t* source = ip + (is_ipv4 ? ipv4_source : ipv6_source);
  const auto length = static_cast<std::uint32_t>(datagram.size());
  return sum_of(datagram.data(), length,
                pseudo_header_sum({source, size}, {source + size, size}, IPPROTO_UDP, length)) ==
         0xffff;
}

bool is_an_answer(const BfdDatagram& packet, const Tables& tables) {
  const Slot slot = slot_of_discriminator(packet.your_discriminator);
  if (slot == 0 || load_acquire(tables.discriminators[slot]) != packet.your_discriminator)
    return false;
  const Probing& probing = tables.probes[slot].probing;
  if (probing.mode == Probing::Mode::echo)
    return packet.destination_port == BfdDatagram::echo_port &&
           packet.my_discriminator == packet.your_discriminator;
  return packet.destination_port == BfdDatagram::port_of(slot) &&
         packet.my_discriminator == probing.discriminator &&
         (packet.flags & BfdDatagram::demand) == 0 &&
         (packet.state == BfdDatagram::State::up || packet.state == BfdDatagram::State::admin_down);
}

void note_answer(const BfdDatagram& packet, stats::Probes& probe_stats) {
  stats::ProbeReplies& answers =
      probe_stats.answers[slot_of_discriminator(packet.your_discriminator)];
  const std::uint32_t flag =
      packet.state == BfdDatagram::State::admin_down ? stats::ProbeReplies::admin_down : 0;
  store_release(answers.interval_and_flag,
                std::min(packet.required_rx, stats::ProbeReplies::admin_down - 1) | flag);
  __atomic_fetch_add(&answers.count, 1, __ATOMIC_RELEASE);
}

bool should_reflect(const BfdDatagram& packet, const Settings& settings) {
  const auto own = std::span(settings.discriminators).first(settings.discriminator_count);
  return packet.destination_port == BfdDatagram::reflector_port &&
         packet.source_port != BfdDatagram::reflector_port &&
         (packet.flags & BfdDatagram::demand) != 0 &&
         std::ranges::count(own, packet.your_discriminator) != 0;
}

/// The reply is never longer than the probe, so it overwrites the probe.
void reflect(Burst& burst, std::size_t i, const BfdDatagram& probe, const Settings& settings) {
  const BfdDatagram answer{
      .source_port = probe.destination_port,
      .destination_port = probe.source_port,
      .state = settings.is_admin_down ? BfdDatagram::State::admin_down : BfdDatagram::State::up,
      .flags = (probe.flags & BfdDatagram::poll) != 0 ? BfdDatagram::final : std::uint8_t{0},
      .multiplier = probe.multiplier,
      .my_discriminator = probe.your_discriminator,
      .your_discriminator = probe.my_discriminator,
      .desired_tx = probe.desired_tx,
      .required_rx = 1000 * settings.reflector_interval_ms};
  std::uint8_t* ip = burst.ip(i);
  const bool is_ipv4 = has(burst.ipv4, i);
  if (is_ipv4) {
    const auto addresses = std::rotl(wire::load<std::uint64_t>(ip + ipv4_source), 32);
    store(ip, std::array<std::uint8_t, ipv4_source>{0x45, network_control, 0,
                                                    ipv4_size + BfdDatagram::size, 0, 0,
                                                    dont_fragment >> 8, 0, 255, IPPROTO_UDP});
    store(ip + ipv4_source, addresses);
    seal_ipv4(ip);
    answer.write(ip + ipv4_size, {ip + ipv4_source, 4}, {ip + ipv4_destination, 4});
  } else {
    write_bfd_ipv6(ip, wire::load<Sid>(ip + ipv6_destination), wire::load<Sid>(ip + ipv6_source));
    answer.write(ip + ipv6_size, {ip + ipv6_source, 16}, {ip + ipv6_destination, 16});
  }
  trim(*burst.packets[i], ethernet_size + (is_ipv4 ? ipv4_size : ipv6_size) + BfdDatagram::size);
}

}  // namespace

BfdOutcome take_bfd(Burst& burst, std::size_t i, unsigned offset, const Context& context) {
  const Settings& settings = context.tables.settings();
  const bool is_in_use =
      settings.discriminator_count != 0 || load_acquire(context.tables.probe_extent) != 0;
  if (!is_in_use || has(burst.in_vrf | burst.outside, i) || offset > burst.readable(i))
    return BfdOutcome::not_ours;
  const ByteView datagram(burst.ip(i) + offset, burst.readable(i) - offset);
  const auto packet = BfdDatagram::read(datagram);
  if (!packet || !has_valid_udp_checksum(burst.ip(i), has(burst.ipv4, i), datagram))
    return BfdOutcome::not_ours;

  if (should_reflect(*packet, settings)) {
    reflect(burst, i, *packet, settings);
    context.counters.totals->count(stats::WorkerEvent::probes_reflected);
    return BfdOutcome::reflected;
  }
  if (!is_an_answer(*packet, context.tables)) return BfdOutcome::not_ours;
  note_answer(*packet, context.probes);
  context.counters.totals->count(stats::WorkerEvent::probes_answered);
  return BfdOutcome::recorded;
}

void restore_hop_limit(Burst& burst, std::size_t i) {
  std::uint8_t* ip = burst.ip(i);
  if (has(burst.ipv6, i)) ++ip[ipv6_hop_limit];
  if (!has(burst.ipv4, i)) return;
  // The inverse of decrement_hop_limit().
  const auto checksum = wire::load<std::uint16_t>(ip + ipv4_checksum);
  store<std::uint16_t>(ip + ipv4_checksum, checksum == 0 ? 0xfffe : checksum - 1);
  ++ip[ipv4_ttl];
}

}  // namespace segue::dataplane
