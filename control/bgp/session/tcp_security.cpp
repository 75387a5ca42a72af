#include "control/bgp/session/tcp_security.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <cstring>

#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

using config::TcpKey;

/// The argument of TCP_AO_ADD_KEY, which came with Linux 6.7, after Debian 12's headers.
struct alignas(8) AoKey {
  static constexpr int option = 38;

  sockaddr_storage peer;
  std::array<char, 64> algorithm;
  std::int32_t interface;
  std::uint32_t flags;
  std::uint16_t reserved;
  std::uint8_t prefix_length;
  std::uint8_t send_id;
  std::uint8_t receive_id;
  std::uint8_t mac_length;
  std::uint8_t key_flags;
  std::uint8_t key_length;
  std::array<std::uint8_t, TcpKey::longest> key;
};
static_assert(sizeof(AoKey) == 288);

struct AoAlgorithm {
  std::string_view kernel_name;
  std::uint8_t mac_length;
};

/// Indexed by TcpKey::Algorithm (RFC 5926).
constexpr auto ao_algorithms =
    std::to_array<AoAlgorithm>({{"hmac(sha1)", 12}, {"cmac(aes128)", 12}, {"hmac(sha256)", 16}});

bool set(int socket, int level, int option, const auto& value) {
  return setsockopt(socket, level, option, &value, sizeof value) == 0;
}

/// An IPv6 socket identifies an IPv4 peer by its IPv4-mapped address.
sockaddr_storage as_seen_by(IpFamily socket, const IpAddress& peer) {
  sockaddr_storage storage{};
  if (socket == IpFamily::ipv4) {
    sockaddr_in address{AF_INET, 0, {}, {}};
    std::memcpy(&address.sin_addr, peer.octets.data(), sizeof address.sin_addr);
    std::memcpy(&storage, &address, sizeof address);
  } else {
    sockaddr_in6 address{AF_INET6, 0, 0, {}, 0};
    address.sin6_addr.s6_addr16[5] = 0xffff;
    std::ranges::copy_backward(peer.bytes(), std::end(address.sin6_addr.s6_addr));
    std::memcpy(&storage, &address, sizeof address);
  }
  return storage;
}

Result<> add_key(int socket, IpFamily family, const IpAddress& peer, const TcpKey& key) {
  const auto length = static_cast<std::uint8_t>(key.secret.size());
  if (key.algorithm == TcpKey::Algorithm::md5) {
    tcp_md5sig md5{as_seen_by(family, peer), 0, 0, length, 0, {}};
    std::ranges::copy(key.secret, md5.tcpm_key);
    if (set(socket, IPPROTO_TCP, TCP_MD5SIG, md5)) return {};
    return fail("the kernel refuses TCP-MD5: {}; it needs CONFIG_TCP_MD5SIG", error_text());
  }
  const AoAlgorithm& algorithm = ao_algorithms[raw(key.algorithm)];
  AoKey ao{as_seen_by(family, peer),
           {},
           0,
           0,
           0,
           static_cast<std::uint8_t>(peer.bits()),
           key.send_id,
           key.receive_id,
           algorithm.mac_length,
           0,
           length,
           {}};
  std::ranges::copy(algorithm.kernel_name, ao.algorithm.begin());
  std::ranges::copy(key.secret, ao.key.begin());
  if (set(socket, IPPROTO_TCP, AoKey::option, ao)) return {};
  return fail(
      "the kernel refuses TCP-AO: {}; it needs Linux 6.7 with CONFIG_TCP_AO, or use md5-password",
      error_text());
}

/// The peer's family selects the option: IPv4 options govern IPv4 traffic even on an IPv6 socket.
Result<> set_for(int socket, const IpAddress& peer, int ipv4_option, int ipv6_option, int value) {
  const bool is_ipv4 = peer.family == IpFamily::ipv4;
  if (set(socket, is_ipv4 ? IPPROTO_IP : IPPROTO_IPV6, is_ipv4 ? ipv4_option : ipv6_option, value))
    return {};
  return fail("the kernel refuses TTL security: {}", error_text());
}

}  // namespace

Result<> secure_socket(int socket, IpFamily family, const config::Peer& peer) {
  if (family < peer.address.family) return {};
  Result<> outcome;
  if (peer.key) outcome = add_key(socket, family, peer.address, *peer.key);
  if (!outcome || !peer.ttl_security) return outcome;
  set(socket, IPPROTO_TCP, TCP_SAVE_SYN, 1);
  return set_for(socket, peer.address, IP_TTL, IPV6_UNICAST_HOPS, 255);
}

void remove_md5_key(int socket, IpFamily family, const config::Peer& peer) {
  const bool has_md5 = peer.key && peer.key->algorithm == TcpKey::Algorithm::md5;
  if (has_md5 && family >= peer.address.family)
    std::ignore = add_key(socket, family, peer.address, {});
}

Result<> enforce_min_ttl(int socket, const config::Peer& peer) {
  if (!peer.ttl_security) return {};
  return set_for(socket, peer.address, IP_MINTTL, IPV6_MINHOPCOUNT, 256 - *peer.ttl_security);
}

Result<> secure_accepted_socket(int socket, const config::Peer& peer) {
  if (!peer.ttl_security) return {};
  std::array<std::uint8_t, 512> syn{};
  socklen_t size = syn.size();
  if (getsockopt(socket, IPPROTO_TCP, TCP_SAVED_SYN, syn.data(), &size) != 0 || size == 0) {
    return fail("the kernel has not kept its SYN, so its TTL is unknown");
  }
  const int ttl = syn[syn[0] >> 4 == 4 ? 8 : 7];
  if (ttl < 256 - *peer.ttl_security) {
    return fail("its TTL is {}, and ttl-security asks for {} or more", ttl,
                256 - *peer.ttl_security);
  }
  return enforce_min_ttl(socket, peer);
}

}  // namespace segue::bgp
