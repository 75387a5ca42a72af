// Finds the host name in the first octets of a TCP stream, for rules that match on it.
#pragma once

#include "lib/base/bytes.hpp"

namespace segue::dataplane {

/// Returns the server name of a TLS ClientHello (RFC 6066, section 3), or the Host of an HTTP/1
/// request, without its port or a final dot. Returns an empty view unless `stream` has the whole
/// name.
ByteView find_host_name(ByteView stream);

}  // namespace segue::dataplane
