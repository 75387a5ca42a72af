// Protects a session's TCP connection with TCP-MD5 (RFC 2385), TCP-AO (RFC 5925) and TTL security
// (RFC 5082). The kernel does the work; if it lacks a configured feature, the session does not
// start.
#pragma once

#include "lib/base/result.hpp"
#include "lib/config/bgp.hpp"

namespace segue::bgp {

/// Installs the peer's key and sets the outgoing TTL. Call it before the socket connects or
/// listens. Does nothing for an IPv4 socket and an IPv6 peer.
Result<> secure_socket(int socket, IpFamily family, const config::Peer& peer);

/// Removes the peer's TCP-MD5 key, if any, from a listening socket.
void remove_md5_key(int socket, IpFamily family, const config::Peer& peer);

/// Sets the minimum incoming TTL. Call it only on a socket that belongs to this peer alone.
Result<> enforce_min_ttl(int socket, const config::Peer& peer);

/// Like enforce_min_ttl(), for an accepted socket. The listening socket serves all peers and
/// accepts any TTL, so the TTL of the saved SYN is checked here.
Result<> secure_accepted_socket(int socket, const config::Peer& peer);

}  // namespace segue::bgp
