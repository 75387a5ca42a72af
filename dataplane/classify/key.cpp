#include "dataplane/classify/key.hpp"

#include "dataplane/packet/extension_headers.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

bool protocol_has_ports(unsigned protocol) {
  return (protocol == IPPROTO_TCP) | (protocol == IPPROTO_UDP) | (protocol == IPPROTO_SCTP);
}

[[gnu::always_inline]] inline void read_transport(const Burst& burst, std::size_t i,
                                                  unsigned offset, bool is_first_fragment,
                                                  Key& key) {
  const bool has_ports = is_first_fragment && protocol_has_ports(key.protocol) &&
                         offset + ports_size <= burst.readable(i);
  store(key.ports.data(), has_ports ? wire::load<std::uint32_t>(burst.ip(i) + offset) : 0);
  key.transport = static_cast<std::uint16_t>(offset);
}

[[gnu::always_inline]] inline void read_ipv4_key(const Burst& burst, std::size_t i, Key& key) {
  const std::uint8_t* ip = burst.ip(i);
  const unsigned fragment_field = load_be16(ip + ipv4_fragment);
  std::memcpy(key.source.data(), ip + ipv4_source, 4);
  std::memcpy(key.destination.data(), ip + ipv4_destination, 4);
  key.protocol = ip[ipv4_protocol];
  key.marking = (fragment_field & (more_fragments | fragment_offset)) != 0 ? Key::fragment : 0;
  read_transport(burst, i, ipv4_header_size(ip), (fragment_field & fragment_offset) == 0, key);
}

void read_ipv6_key(const Burst& burst, std::size_t i, Key& key) {
  const std::uint8_t* ip = burst.ip(i);
  const unsigned size = burst.readable(i);
  std::memcpy(key.source.data(), ip + ipv6_source, 16);
  std::memcpy(key.destination.data(), ip + ipv6_destination, 16);
  key.protocol = ip[ipv6_next_header];
  key.marking = 0;
  unsigned offset = ipv6_size;
  bool is_first_fragment = true;
  // In the first fragment, more headers may follow the fragment header.
  for (unsigned steps = 0;
       steps <= max_extension_headers && is_first_fragment && offset + 8 <= size; ++steps) {
    const std::uint8_t* header = ip + offset;
    if (key.protocol == IPPROTO_FRAGMENT) {
      key.marking = Key::fragment;
      is_first_fragment = load_be16(header + 2) >> 3 == 0;
      offset += fragment_header_size;
    } else if (is_extension_header(key.protocol)) {
      offset += extension_size(header);
    } else {
      break;
    }
    key.protocol = header[0];
  }
  read_transport(burst, i, offset, is_first_fragment, key);
}

}  // namespace

[[gnu::flatten]] void read_keys(const Burst& burst, PacketSet packets, PortId port, bool whole,
                                Keys& keys) {
  for_each_packet(packets & burst.ipv4, [&](std::size_t i) { read_ipv4_key(burst, i, keys[i]); });
  for_each_packet(packets & burst.ipv6, [&](std::size_t i) { read_ipv6_key(burst, i, keys[i]); });
  if (!whole) return;
  for_each_packet(packets, [&](std::size_t i) {
    Key& key = keys[i];
    store_be16(key.vlan.data(), has(burst.tagged, i) ? burst.tag[i] & vlan_id_mask : 0);
    key.port = static_cast<std::uint8_t>(port);
    key.marking |= static_cast<std::uint8_t>(burst.dscp[i]);
    std::memcpy(key.macs.data(), burst.frame[i], key.macs.size());
  });
}

bool Key::matches(const Match& match, IpFamily family) const {
  const auto is = [](const auto& wanted, const auto& value) { return !wanted || *wanted == value; };
  const auto is_in = [](const auto& wanted, const auto& value) {
    return !wanted || wanted->contains(value);
  };
  return is(match.port, PortId{port}) && is(match.vlan, load_be16(vlan.data())) &&
         is(match.destination_mac, wire::load<MacAddress>(&macs[0])) &&
         is(match.source_mac, wire::load<MacAddress>(&macs[6])) &&
         is_in(match.source, IpAddress{family, source}) &&
         is_in(match.destination, IpAddress{family, destination}) && is(match.protocol, protocol) &&
         is_in(match.source_port, load_be16(&ports[0])) &&
         is_in(match.destination_port, load_be16(&ports[2])) &&
         is(match.dscp, marking % dscp_values) && is(match.fragment, is_fragment());
}

}  // namespace segue::dataplane
