// A small wrapper around libmnl: rtnetlink requests, and a socket to send them on.
#pragma once

#include <linux/rtnetlink.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <initializer_list>
#include <memory>

#include "lib/base/bytes.hpp"
#include "lib/base/result.hpp"
#include "lib/net/address.hpp"

struct mnl_socket;

namespace segue::host {

std::uint8_t socket_family(IpFamily family);

class NetlinkRequest {
 public:
  /// `header` is the fixed part that messages of this type start with, such as an ndmsg.
  template <typename Header>
  NetlinkRequest(std::uint16_t type, std::uint16_t flags, const Header& header) {
    std::memcpy(start(type, flags, sizeof header), &header, sizeof header);
  }

  NetlinkRequest& add(std::uint16_t attribute, ByteView value);
  NetlinkRequest& add(std::uint16_t attribute, std::uint32_t value);

  nlmsghdr& header() { return *reinterpret_cast<nlmsghdr*>(buffer_.data()); }
  ByteView bytes() { return {buffer_.data(), header().nlmsg_len}; }

 private:
  void* start(std::uint16_t type, std::uint16_t flags, std::size_t header_size);

  alignas(nlmsghdr) std::array<std::uint8_t, 512> buffer_{};
};

/// An rtnetlink socket. It belongs to the namespace in which it was opened, and never blocks.
class Netlink {
 public:
  /// `groups` are the RTNLGRP_ notification groups to subscribe to.
  static Result<Netlink> open(std::initializer_list<int> groups = {});

  int descriptor() const;

  /// Sends a request. Any reply arrives through receive(), along with the notifications.
  Result<> send(NetlinkRequest request);

  /// Sends a request and reads its acknowledgment. The socket must not subscribe to any group.
  Result<> call(NetlinkRequest request);

  using Visitor = std::function<void(const nlmsghdr&)>;

  /// Sends a dump request and calls `visit` with each reply. The socket must not subscribe to any
  /// group. Fails if the table changed during the dump.
  Result<> dump(NetlinkRequest request, const Visitor& visit);

  /// Calls `visit` with each waiting message. Fails if the kernel dropped any notifications.
  Result<> receive(const Visitor& visit);

 private:
  explicit Netlink(mnl_socket* socket);

  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
};

}  // namespace segue::host
