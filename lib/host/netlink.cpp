#include "lib/host/netlink.hpp"

#include <libmnl/libmnl.h>
#include <sys/socket.h>

#include "lib/base/format.hpp"

namespace segue::host {

std::uint8_t socket_family(IpFamily family) {
  return family == IpFamily::ipv4 ? AF_INET : AF_INET6;
}

void* NetlinkRequest::start(std::uint16_t type, std::uint16_t flags, std::size_t header_size) {
  nlmsghdr* message = mnl_nlmsg_put_header(buffer_.data());
  message->nlmsg_type = type;
  message->nlmsg_flags = NLM_F_REQUEST | flags;
  return mnl_nlmsg_put_extra_header(message, header_size);
}

NetlinkRequest& NetlinkRequest::add(std::uint16_t attribute, ByteView value) {
  if (!mnl_attr_put_check(&header(), buffer_.size(), attribute, value.size(), value.data())) {
    throw std::length_error("a netlink request outgrew its buffer");
  }
  return *this;
}

NetlinkRequest& NetlinkRequest::add(std::uint16_t attribute, std::uint32_t value) {
  return add(attribute, std::bit_cast<std::array<std::uint8_t, 4>>(value));
}

Netlink::Netlink(mnl_socket* socket) : socket_(socket, &mnl_socket_close) {}

Result<Netlink> Netlink::open(std::initializer_list<int> groups) {
  Netlink netlink(mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!netlink.socket_ || mnl_socket_bind(netlink.socket_.get(), 0, MNL_SOCKET_AUTOPID) != 0) {
    return fail("cannot open a netlink socket: {}", error_text());
  }
  // Errors are ignored: the kernel refuses only groups that it does not support, and it has no
  // notifications to send for those.
  for (int group : groups) {
    mnl_socket_setsockopt(netlink.socket_.get(), NETLINK_ADD_MEMBERSHIP, &group, sizeof group);
  }
  return netlink;
}

int Netlink::descriptor() const { return mnl_socket_get_fd(socket_.get()); }

Result<> Netlink::send(NetlinkRequest request) {
  const ByteView bytes = request.bytes();
  if (mnl_socket_sendto(socket_.get(), bytes.data(), bytes.size()) < 0) {
    return tl::unexpected(error_text());
  }
  return {};
}

Result<> Netlink::call(NetlinkRequest request) {
  request.header().nlmsg_flags |= NLM_F_ACK;
  // The kernel has already queued its reply when the send returns.
  return send(request).and_then([&]() -> Result<> {
    alignas(nlmsghdr) std::array<std::uint8_t, 2048> reply{};
    const ssize_t size = mnl_socket_recvfrom(socket_.get(), reply.data(), reply.size());
    if (size < 0 || mnl_cb_run(reply.data(), size, 0, 0, nullptr, nullptr) == MNL_CB_ERROR) {
      return tl::unexpected(error_text());
    }
    return {};
  });
}

Result<> Netlink::dump(NetlinkRequest request, const Visitor& visit) {
  // The kernel produces each part of a dump when the previous part is read, so there is no wait.
  bool is_complete = false;
  bool is_interrupted = false;
  return send(request)
      .and_then([&] {
        return receive([&](const nlmsghdr& message) {
          is_interrupted |= (message.nlmsg_flags & NLM_F_DUMP_INTR) != 0;
          is_complete |= message.nlmsg_type == NLMSG_DONE;
          visit(message);
        });
      })
      .and_then([&]() -> Result<> {
        if (!is_complete || is_interrupted) return fail("the dump was interrupted");
        return {};
      });
}

Result<> Netlink::receive(const Visitor& visit) {
  alignas(nlmsghdr) std::array<std::uint8_t, 65536> buffer;
  Result<> outcome;
  while (true) {
    auto size = static_cast<int>(mnl_socket_recvfrom(socket_.get(), buffer.data(), buffer.size()));
    if (size < 0 && errno == EAGAIN) return outcome;
    if (size < 0 && errno != ENOBUFS) return tl::unexpected(error_text());
    if (size < 0) outcome = fail("notifications were lost");
    for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer.data());
         mnl_nlmsg_ok(message, size); message = mnl_nlmsg_next(message, &size)) {
      visit(*message);
    }
  }
}

}  // namespace segue::host
