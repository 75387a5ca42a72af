// IPv6 extension headers, as the node that a packet is addressed to reads them (RFC 8200,
// section 4).
#pragma once

#include <netinet/in.h>

#include <cstdint>

#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {

/// RFC 8200 has each header appear once, and destination options twice.
inline constexpr unsigned max_extension_headers = 8;

/// Those that can be stepped over: a fragment header hides what follows it.
constexpr bool is_extension_header(unsigned protocol) {
  return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING || protocol == IPPROTO_DSTOPTS;
}

/// A place in the chain of headers. Offsets count from the start of the IPv6 header.
class HeaderCursor {
 public:
  /// `size` octets can be read. It starts at the header after the IPv6 one.
  HeaderCursor(const std::uint8_t* ip, unsigned size) : ip_(ip), size_(size) {}

  std::uint8_t protocol() const { return ip_[named_at_]; }
  unsigned offset() const { return offset_; }
  const std::uint8_t* header() const { return ip_ + offset_; }
  bool has(unsigned octets) const { return offset_ + octets <= size_; }

  /// Whether it is at an extension header, all of which is there.
  bool at_extension() const {
    return is_extension_header(protocol()) && steps_ < max_extension_headers && has(8) &&
           has(wire::extension_size(header()));
  }

  /// It must be at_extension().
  void step() {
    named_at_ = offset_;
    offset_ += wire::extension_size(header());
    ++steps_;
  }

  /// Goes on to the upper layer or a fragment header, or as far as it can.
  HeaderCursor& skip_extensions() {
    while (at_extension()) step();
    return *this;
  }

  /// The offset of the Next Header field that names the current header.
  unsigned named_at() const { return named_at_; }
  /// Follows the removal of the current header, of `size` octets. The IPv6 header is now at `ip`.
  void note_removal(const std::uint8_t* ip, unsigned size) {
    ip_ = ip;
    size_ -= size;
    ++steps_;
  }

 private:
  const std::uint8_t* ip_;
  unsigned size_;
  unsigned named_at_ = wire::ipv6_next_header;
  unsigned offset_ = wire::ipv6_size;
  unsigned steps_ = 0;
};

}  // namespace segue::dataplane
