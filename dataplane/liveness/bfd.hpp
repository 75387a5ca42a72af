// A BFD control packet in its UDP datagram (RFC 5880, section 4.1; RFC 7881).
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <optional>

#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/wire.hpp"
#include "dataplane/tables/objects/probe.hpp"
#include "lib/base/bytes.hpp"

namespace segue::dataplane {

struct BfdDatagram {
  static constexpr std::uint16_t reflector_port = 7784;
  static constexpr std::uint16_t echo_port = 3785;
  static constexpr std::uint8_t packet_size = 24;
  static constexpr std::uint16_t size = 8 + packet_size;

  enum class State : std::uint8_t { admin_down, down, init, up };

  static constexpr std::uint8_t poll = 0x20;
  static constexpr std::uint8_t final = 0x10;
  static constexpr std::uint8_t authenticated = 0x04;
  static constexpr std::uint8_t demand = 0x02;
  static constexpr std::uint8_t multipoint = 0x01;

  /// Returns the UDP source port of a session. Each session has its own.
  static std::uint16_t port_of(Slot probe) { return static_cast<std::uint16_t>(49152 + probe); }

  /// Returns nullopt if RFC 5880 says to discard the packet. It does not verify the checksum.
  static std::optional<BfdDatagram> read(ByteView datagram) {
    Reader in(datagram);
    BfdDatagram packet{.source_port = in.u16(), .destination_port = in.u16()};
    const unsigned udp_length = in.u16();
    in.skip(2);
    const unsigned version = in.u8() >> 5;
    const std::uint8_t bits = in.u8();
    packet.state = static_cast<State>(bits >> 6);
    packet.flags = bits & 0x3f;
    packet.multiplier = in.u8();
    const unsigned length = in.u8();
    packet.my_discriminator = in.u32();
    packet.your_discriminator = in.u32();
    packet.desired_tx = in.u32();
    packet.required_rx = in.u32();
    const bool is_valid = udp_length == datagram.size() && version == 1 && length >= packet_size &&
                          8 + length <= udp_length && packet.multiplier != 0 &&
                          packet.my_discriminator != 0 &&
                          (packet.flags & (authenticated | multipoint)) == 0;
    return is_valid ? std::optional(packet) : std::nullopt;
  }

  /// Writes `size` octets. The addresses are for the checksum.
  void write(std::uint8_t* to, ByteView source, ByteView destination) const {
    wire::store_be16(to, source_port);
    wire::store_be16(to + 2, destination_port);
    const auto second_word = static_cast<std::uint32_t>(1 << 29 | raw(state) << 22 | flags << 16 |
                                                        multiplier << 8 | packet_size);
    std::uint8_t* next = to + 4;
    for (const std::uint32_t word : {std::uint32_t{size} << 16, second_word, my_discriminator,
                                     your_discriminator, desired_tx, required_rx, 0U}) {
      wire::store(std::exchange(next, next + sizeof word), __builtin_bswap32(word));
    }
    const auto checksum = static_cast<std::uint16_t>(
        ~sum_of(to, size, pseudo_header_sum(source, destination, IPPROTO_UDP, size)));
    wire::store<std::uint16_t>(to + 6, checksum == 0 ? 0xffff : checksum);
  }

  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  State state = State::down;
  std::uint8_t flags = 0;
  std::uint8_t multiplier = 0;
  std::uint32_t my_discriminator = 0;
  std::uint32_t your_discriminator = 0;
  std::uint32_t desired_tx = 0;   ///< In microseconds.
  std::uint32_t required_rx = 0;  ///< In microseconds.
};

/// DSCP CS6, as a traffic class.
inline constexpr std::uint8_t network_control = 0xc0;

/// Writes the IPv6 header of a BFD datagram, with a hop limit of 255.
inline void write_bfd_ipv6(std::uint8_t* to, const Sid& source, const Sid& destination) {
  wire::store(to, __builtin_bswap32(6U << 28 | network_control << 20));
  wire::store(to + wire::ipv6_payload_length,
              __builtin_bswap32(BfdDatagram::size << 16 | IPPROTO_UDP << 8 | 255));
  wire::store(to + wire::ipv6_source, source);
  wire::store(to + wire::ipv6_destination, destination);
}

}  // namespace segue::dataplane
