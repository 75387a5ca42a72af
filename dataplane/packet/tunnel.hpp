// Writes the outer IPv6 header and SRH (RFC 8754, section 2; RFC 8986, section 5). This is the
// general version, for the slow path and for probes, and the reference for pipeline/rewrite.hpp.
#pragma once

#include <netinet/in.h>

#include <optional>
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

/// Returns the first four octets of an SRH with this many entries, for a path of `sids` SIDs. The
/// operands may also be vectors.
template <typename Word>
[[gnu::always_inline]] inline Word srh_word(Word protocol, Word entries, Word sids) {
  using namespace wire;
  return protocol | 2 * entries << 8 * extension_length |
         unsigned{segment_routing} << 8 * routing_type | (sids - 1) << 8 * segments_left;
}

struct Tunnel {
  /// The fields of the outer header that depend on the inner packet.
  struct Payload {
    std::uint32_t first_word = 0;
    std::uint32_t length = 0;
    std::uint8_t protocol = 0;
  };

  std::size_t sid_count() const { return 1 + later.size() + (last ? 1 : 0); }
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
    store(to + ipv6_destination, first);
    if (!has_srh) return;

    const std::uint64_t entries = (added - ipv6_size) / sizeof(Sid);
    store(to + ipv6_size, srh_word<std::uint64_t>(payload.protocol, entries, sid_count()) |
                              (entries - 1) << 8 * srh_last_entry);
    std::uint8_t* entry = to + ipv6_size + srh_segments;
    const auto append = [&](const Sid& sid) {
      store(std::exchange(entry, entry + sizeof sid), sid);
    };
    if (last) append(*last);
    for (const Sid& sid : later) append(sid);
    if (mode == Encapsulation::full) append(first);
  }

  Sid first;
  std::span<const Sid> later;  ///< In the SRH's order: the last segment comes first.
  std::optional<Sid> last;     ///< A SID to visit after all the others, such as a service SID.
  Encapsulation mode;
};

}  // namespace segue::dataplane
