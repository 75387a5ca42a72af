// Processing of the extension headers of a packet that is addressed to this node (RFC 8200,
// section 4).
#pragma once

#include "dataplane/packet/extension_headers.hpp"
#include "dataplane/pipeline/burst.hpp"

namespace segue::dataplane {

/// Removes the cursor's header, of `size` octets, from a parsed packet. The cursor is then at the
/// next header.
void remove_header(HeaderCursor& cursor, Burst& burst, unsigned i, unsigned size);

/// Why a packet is refused, if it is. It is one word: GCC would pass a std::optional through memory
/// piece by piece, and the packet would wait for that.
class Rejection {
 public:
  Rejection() = default;

  /// The sender is to be told if `pointer` is not 0.
  explicit Rejection(DropReason reason, unsigned pointer = 0)
      : word_(pointer << 9 | 0x100 | raw(reason)) {}

  explicit operator bool() const { return word_ != 0; }
  DropReason reason() const { return static_cast<DropReason>(word_); }
  unsigned pointer() const { return word_ >> 9; }

 private:
  std::uint32_t word_ = 0;
};

/// Goes on to the first routing header that has segments left, or else past all the extension
/// headers. With `remove_spent`, it takes out each SRH that has none left.
Rejection advance_to_active_header(HeaderCursor& cursor, Burst& burst, unsigned i,
                                   bool remove_spent);

}  // namespace segue::dataplane
