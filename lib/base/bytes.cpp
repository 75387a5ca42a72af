#include "lib/base/bytes.hpp"

namespace segue {

/// This is not inline, because GCC 12 warns of overflows that cannot happen where it knows the
/// size.
Writer& Writer::bytes(ByteView value) {
  out_.insert(out_.end(), value.begin(), value.end());
  return *this;
}

}  // namespace segue
