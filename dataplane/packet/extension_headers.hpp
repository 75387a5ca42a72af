// Walks IPv6 extension headers as a packet's destination node reads them (RFC 8200, section 4).
#pragma once

#include <netinet/in.h>

#include <cstdint>

#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {

/// RFC 8200 expects each header at most once, and destination options at most twice.
inline constexpr unsigned max_extension_headers = 8;

/// Whether the header can be skipped. A fragment header cannot, because it hides what follows.
constexpr bool is_extension_header(unsigned protocol) {
  return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING || protocol == IPPROTO_DSTOPTS;
}

/// A position in the chain of headers. Offsets count from the start of the IPv6 header.
class HeaderCursor {
 public:
  /// `size` octets must be readable at `ip`. The cursor starts right after the IPv6 header.
  HeaderCursor(const std::uint8_t* ip, unsigned size) : ip_(ip), size_(size) {}

  std::uint8_t protocol() const { return ip_[named_at_]; }
  unsigned offset() const { return offset_; }
  const std::uint8_t* header() const { return ip_ + offset_; }
  bool has(unsigned octets) const { return offset_ + octets <= size_; }

  /// Whether the cursor is at an extension header that is complete and within the limit on headers.
  bool at_extension() const {
    return is_extension_header(protocol()) && steps_ < max_extension_headers && has(8) &&
           has(wire::extension_size(header()));
  }

  /// at_extension() must be true.
  void step() {
    named_at_ = offset_;
    offset_ += wire::extension_size(header());
    ++steps_;
  }

  /// Advances to the upper-layer header or a fragment header, or as far as it can.
  HeaderCursor& skip_extensions() {
    while (at_extension()) step();
    return *this;
  }

  /// The offset of the Next Header field that names the current header.
  unsigned named_at() const { return named_at_; }
  /// Updates the cursor after the current header, of `size` octets, has been removed. The IPv6
  /// header is now at `ip`.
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
