// Writes the outer IPv6 header and SRH (RFC 8754, section 2; RFC 8986, section 5). A segment list's
// headers are prebuilt when the list is installed. A packet that needs other headers, such as with
// a service SID, has them written in the slow path.
#pragma once

#include <netinet/in.h>

#include <span>

#include "dataplane/packet/wire.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::dataplane {

/// The settings of the outer header that all segment lists share.
struct OuterHeader {
  IpAddress source;
  std::uint8_t hop_limit = 64;
  Encapsulation mode = Encapsulation::full;
};

struct Tunnel {
  /// The fields of the outer header that depend on the inner packet.
  struct Payload {
    std::uint32_t first_word = 0;
    std::uint32_t length = 0;
    std::uint8_t protocol = 0;
  };

  std::size_t sid_count() const { return 1 + later.size() + (service != nullptr ? 1 : 0); }
  unsigned size() const { return encapsulation_size(sid_count(), mode); }

  /// Writes size() octets.
  void write(std::uint8_t* to, const OuterHeader& outer, const Payload& payload) const {
    using namespace wire;
    const unsigned added = size();
    const bool has_srh = added != ipv6_size;
    store(to, payload.first_word);
    store_be16(to + ipv6_payload_length, added - ipv6_size + payload.length);
    to[ipv6_next_header] = has_srh ? std::uint8_t{IPPROTO_ROUTING} : payload.protocol;
    to[ipv6_hop_limit] = outer.hop_limit;
    store(to + ipv6_source, outer.source.octets);
    store(to + ipv6_destination, *first);
    if (!has_srh) return;

    const std::uint64_t entries = (added - ipv6_size) / sizeof(Sid);
    const auto at = [](unsigned offset, std::uint64_t value) { return value << 8 * offset; };
    store(to + ipv6_size, payload.protocol | at(extension_length, 2 * entries) |
                              at(routing_type, segment_routing) |
                              at(segments_left, sid_count() - 1) | at(srh_last_entry, entries - 1));
    std::uint8_t* entry = to + ipv6_size + srh_segments;
    const auto append = [&](const Sid& sid) {
      store(std::exchange(entry, entry + sizeof sid), sid);
    };
    if (service != nullptr) append(*service);
    for (const Sid& sid : later) append(sid);
    if (mode == Encapsulation::full) append(*first);
  }

  const Sid* first;
  std::span<const Sid> later;  ///< In the SRH's order: the last segment comes first.
  const Sid* service;          ///< The service SID, which is visited last. Null if there is none.
  Encapsulation mode;
};

}  // namespace segue::dataplane
