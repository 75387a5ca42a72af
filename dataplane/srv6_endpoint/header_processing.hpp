// Processing of the extension headers of a packet that is addressed to this node (RFC 8200,
// section 4).
#pragma once

#include "dataplane/packet/extension_headers.hpp"
#include "dataplane/pipeline/burst.hpp"

namespace segue::dataplane {

/// Removes the header at the cursor, of `size` octets, from a parsed packet. The cursor is then at
/// the next header.
void remove_header(HeaderCursor& cursor, Burst& burst, std::size_t i, unsigned size);

/// The reason to drop a packet, or empty to accept the packet. It is packed in one word because GCC
/// would pass a std::optional through memory piece by piece, which stalls the CPU.
class Rejection {
 public:
  Rejection() = default;

  /// A `pointer` other than 0 asks for an ICMPv6 Parameter Problem that points at that offset.
  explicit Rejection(DropReason reason, unsigned pointer = 0)
      : word_(pointer << 9 | 0x100 | raw(reason)) {}

  explicit operator bool() const { return word_ != 0; }
  DropReason reason() const { return static_cast<DropReason>(word_); }
  unsigned pointer() const { return word_ >> 9; }

 private:
  std::uint32_t word_ = 0;
};

/// Advances to the first routing header that has segments left, or else past all the extension
/// headers. With `remove_spent`, it removes each SRH whose Segments Left is 0.
Rejection advance_to_active_header(HeaderCursor& cursor, Burst& burst, std::size_t i,
                                   bool remove_spent);

}  // namespace segue::dataplane
