#pragma once

#include "lib/base/bytes.hpp"

namespace segue::dataplane {

/// The server name of a TLS ClientHello (RFC 6066, section 3), or the Host of an HTTP/1 request,
/// without its port or a final dot. Empty unless all of it is in these first octets of a stream.
ByteView find_host_name(ByteView stream);

}  // namespace segue::dataplane
