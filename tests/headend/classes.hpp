// Helpers for classifier tests: a headend that steers each forwarding class to a different first
// SID, so that the SID reveals a packet's class, and a builder for packets.
#pragma once

#include "tests/headend/fixture.hpp"

namespace segue::test {

inline std::string sid_of_class(unsigned forwarding_class) {
  return fmt::format("2001:db8:c::{}", forwarding_class + 1);
}

/// Returns the configuration of that headend, plus `more`. The access port has VLANs 7 and 8.
inline config::Config classes_config(const std::string& more = "") {
  const std::string text = R"(
    node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1"}
    port = [{name = "access", device = "a", mac = "02:00:00:00:0a:01", addresses = ["198.51.100.1/24"], vlan = [{id = 7}, {id = 8}]},
            {name = "core", device = "c", mac = "02:00:00:00:0a:01", mtu = 9000}]
    neighbor = [{port = "core", address = "2001:db8:f::2", mac = "02:00:00:00:0f:02"}]
    route = [{prefix = "2001:db8::/32", via = "2001:db8:f::2"},
             {prefix = "203.0.113.0/24", via = "2001:db8::1", color = 300},
             {prefix = "2001:db8:ce::/48", via = "2001:db8::1", color = 300}]
    bgp.peer = [{address = "192.0.2.2", asn = 65000}, {address = "192.0.2.3", asn = 65000}]
    )";
  config::Config config = headend_config(text + more);
  CandidatePath parent;
  for (unsigned i = 0; i < forwarding_classes; ++i) {
    config.policies.push_back({key(i + 1), {{1, over(sid_of_class(i))}}});
    parent.constituents.push_back(for_class(i, i + 1));
  }
  config.policies.push_back({key(300), {{1, parent}}});
  return config;
}

/// A test packet, described by its header fields.
struct Sample {
  enum class Fragment : std::uint8_t { whole, first, later };

  IpAddress source = ip("198.51.100.2");
  IpAddress destination = ip("203.0.113.1");
  std::uint8_t protocol = IPPROTO_TCP;
  std::uint16_t source_port = 40000;
  std::uint16_t destination_port = 443;
  std::uint8_t traffic_class = 0;
  std::optional<std::uint16_t> tag{};
  MacAddress source_mac{{2, 0, 0, 0, 0x0a, 2}};
  bool has_options = false;
  Fragment fragment = Fragment::whole;
  std::uint32_t sequence = 0;
  std::uint8_t flags = 0x10;
  std::string payload{};

  Bytes frame() const {
    Bytes rest;
    Writer transport(rest);
    transport.u16(source_port).u16(destination_port).u32(sequence);
    if (protocol != IPPROTO_UDP) transport.u32(0).u8(0x50).u8(flags).u16(0).u32(0);
    transport.bytes(Bytes(payload.begin(), payload.end()));

    Bytes bytes;
    Writer out(bytes);
    out.bytes(port_mac.octets).bytes(source_mac.octets);
    if (source.family == IpFamily::ipv4) {
      write_ipv4(out.u16(0x0800), rest);
      seal_ipv4(bytes);
    } else {
      write_ipv6(out.u16(0x86dd), rest);
    }
    if (tag)
      bytes.insert(bytes.begin() + 12, {0x81, 0, static_cast<std::uint8_t>(*tag >> 8),
                                        static_cast<std::uint8_t>(*tag)});
    return bytes;
  }

 private:
  void write_ipv4(Writer& out, const Bytes& rest) const {
    const Bytes options(has_options ? 4 : 0, 1);
    constexpr std::array<std::uint16_t, 3> fragment_words{0, 0x2000, 0x0003};
    out.u8(has_options ? 0x46 : 0x45)
        .u8(traffic_class)
        .u16(static_cast<std::uint16_t>(20 + options.size() + rest.size()));
    out.u16(0).u16(fragment_words[raw(fragment)]).u8(64).u8(protocol).u16(0);
    out.bytes(source.bytes()).bytes(destination.bytes()).bytes(options).bytes(rest);
  }

  void write_ipv6(Writer& out, const Bytes& rest) const {
    const std::uint8_t after_options =
        fragment == Fragment::whole ? protocol : std::uint8_t{IPPROTO_FRAGMENT};
    Bytes headers;
    if (has_options) Writer(headers).u8(after_options).u8(0).u16(0x0104).u32(0);
    if (fragment != Fragment::whole)
      Writer(headers).u8(protocol).u8(0).u16(fragment == Fragment::first ? 1 : 24).u32(7);
    out.u32(6U << 28 | traffic_class << 20)
        .u16(static_cast<std::uint16_t>(headers.size() + rest.size()));
    out.u8(has_options ? std::uint8_t{IPPROTO_DSTOPTS} : after_options).u8(64);
    out.bytes(source.bytes()).bytes(destination.bytes()).bytes(headers).bytes(rest);
  }
};

/// Sends the packet, and returns its first SID, drop reason or "native".
inline std::string path_taken(Headend& node, const Sample& sample) {
  return forward(node.forwarder(), Mbufs({sample.frame()}, 8192)).front().path();
}

inline std::uint64_t count_of(Headend& node, stats::WorkerEvent event) {
  return node.forwarder().totals().events[raw(event)];
}

}  // namespace segue::test
