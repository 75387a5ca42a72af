// What guards a session's TCP connection: a key (RFC 2385, RFC 5925) and TTL security (RFC 5082).
// The kernel does the work. Where it cannot, there is no session.
#pragma once

#include "lib/base/result.hpp"
#include "lib/config/bgp.hpp"

namespace segue::bgp {

/// Before a socket of that family connects to the peer, or listens for it. It does nothing if the
/// socket could never meet the peer.
Result<> protect_before(int socket, IpFamily family, const config::Peer& peer);

/// Takes the peer's TCP-MD5 key off a listener, if it has one.
void unprotect(int socket, IpFamily family, const config::Peer& peer);

/// Once a socket is the peer's alone.
Result<> protect_after(int socket, const config::Peer& peer);

/// The same for one that a protected listener has accepted. That serves all the peers, and has let
/// in any TTL, so the SYN's is judged here.
Result<> protect_accepted(int socket, const config::Peer& peer);

}  // namespace segue::bgp
