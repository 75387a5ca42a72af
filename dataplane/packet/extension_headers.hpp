// IPv6 extension headers, as the node that a packet is addressed to reads them (RFC 8200,
// section 4).
#pragma once

#include <netinet/in.h>

#include <cstdint>

#include "dataplane/packet/burst.hpp"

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

  /// Removes the header of `size` octets that it is at from a parsed packet, and is then at the
  /// next one.
  void remove(Burst& burst, unsigned i, unsigned size);

 private:
  const std::uint8_t* ip_;
  unsigned size_;
  unsigned named_at_ = wire::ipv6_next_header;
  unsigned offset_ = wire::ipv6_size;
  unsigned steps_ = 0;
};

/// Why a packet is refused, if it is. It is one word: GCC would pass a std::optional through memory
/// piece by piece, and the packet would wait for that.
class Objection {
 public:
  Objection() = default;

  /// The sender is to be told if `pointer` is not 0.
  explicit Objection(DropReason reason, unsigned pointer = 0)
      : word_(pointer << 9 | 0x100 | raw(reason)) {}

  explicit operator bool() const { return word_ != 0; }
  DropReason reason() const { return static_cast<DropReason>(word_); }
  unsigned pointer() const { return word_ >> 9; }

 private:
  std::uint32_t word_ = 0;
};

/// Goes on to the first routing header that has segments left, or else past all the extension
/// headers. With `remove_spent`, it takes out each SRH that has none left.
Objection advance_to_work(HeaderCursor& cursor, Burst& burst, unsigned i, bool remove_spent);

}  // namespace segue::dataplane
