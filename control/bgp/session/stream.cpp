#include "control/bgp/session/stream.hpp"

#include <asio/post.hpp>
#include <asio/write.hpp>
#include <net/if.h>

#include "control/bgp/session/tcp_security.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::bgp {
namespace {

using asio::ip::tcp;

/// The most octets read from one peer in one turn of the event loop.
constexpr std::size_t read_size = 16384;
constexpr std::chrono::seconds longest_linger{1};

}  // namespace

tcp::endpoint to_endpoint(const SocketAddress& address, unsigned link) {
  if (address.address.family == IpFamily::ipv6) {
    return {asio::ip::address_v6(address.address.octets, needs_a_zone(address.address) ? link : 0),
            address.port};
  }
  return {asio::ip::address_v4(Reader(address.address.octets).u32()), address.port};
}

IpAddress address_of(const tcp::endpoint& endpoint) {
  const asio::ip::address address = endpoint.address();
  return address.is_v4() ? IpAddress::ipv4(address.to_v4().to_uint())
                         : IpAddress{IpFamily::ipv6, address.to_v6().to_bytes()}.unmapped();
}

Stream::Stream(tcp::socket socket) : socket_(std::move(socket)), linger_(socket_.get_executor()) {}

void Stream::adopt(Handlers handlers) {
  handlers_ = std::move(handlers);
  begin();
}

void Stream::connect(const config::Peer& peer, Handlers handlers) {
  handlers_ = std::move(handlers);
  const auto give_up = [self = shared_from_this()](const std::string& cause) {
    self->end("cannot connect: " + cause);
  };
  const unsigned link = peer.device.empty() ? 0 : if_nametoindex(peer.device.c_str());
  const tcp::endpoint remote = to_endpoint({peer.address, peer.port}, link);
  const auto prepare = [&]() -> Result<> {
    if (needs_a_zone(peer.address) && link == 0) {
      return peer.device.empty() ? fail("its address is link-local, and names no link")
                                 : fail("Linux has no interface {}", escape(peer.device));
    }
    std::error_code error;
    socket_.open(remote.protocol(), error);
    if (!error && peer.local_address)
      socket_.bind(to_endpoint({*peer.local_address, 0}, link), error);
    if (error) return tl::unexpected(error.message());
    const int fd = socket_.native_handle();
    return secure_socket(fd, peer.address.family, peer).and_then([&] {
      return enforce_min_ttl(fd, peer);
    });
  };
  if (const Result<> ready = prepare(); !ready)
    return asio::post(socket_.get_executor(), [give_up, ready] { give_up(ready.error()); });
  socket_.async_connect(remote, [this, give_up](std::error_code failure) {
    if (failure) return give_up(failure.message());
    if (!closed_) begin();
  });
}

void Stream::begin() {
  constexpr int network_control = 0xc0;  // DSCP CS6
  const int fd = socket_.native_handle();
  setsockopt(fd, IPPROTO_IP, IP_TOS, &network_control, sizeof network_control);
  setsockopt(fd, IPPROTO_IPV6, IPV6_TCLASS, &network_control, sizeof network_control);
  std::error_code ignored;
  socket_.set_option(tcp::no_delay(true), ignored);
  connected_ = true;
  incoming_.resize(read_size);
  read();
  if (handlers_.connected) handlers_.connected();
}

/// Reading continues after close(): closing with unread data would reset the connection, and the
/// peer might never see our NOTIFICATION.
void Stream::read() {
  socket_.async_read_some(asio::buffer(incoming_), [self = shared_from_this()](
                                                       std::error_code error, std::size_t size) {
    if (error) {
      self->end(error == asio::error::eof ? "the peer closed the connection" : error.message());
      return;
    }
    if (!self->closed_ && self->handlers_.received) {
      self->handlers_.received({self->incoming_.data(), size});
    }
    self->read();
  });
}

void Stream::write(const Bytes& bytes) {
  queued_.insert(queued_.end(), bytes.begin(), bytes.end());
  if (writing_.empty()) flush();
}

void Stream::flush() {
  writing_ = std::exchange(queued_, {});
  if (writing_.empty()) {
    std::error_code ignored;
    if (closed_) socket_.shutdown(tcp::socket::shutdown_send, ignored);
    return;
  }
  // read() reports a failed write, after delivering any last data from the peer.
  asio::async_write(socket_, asio::buffer(writing_),
                    [self = shared_from_this()](std::error_code error, std::size_t) {
                      if (!error) self->flush();
                    });
}

void Stream::close() {
  if (std::exchange(closed_, true)) return;
  if (!connected_) return end({});
  if (writing_.empty()) flush();
  linger_.expires_after(longest_linger);
  linger_.async_wait([self = shared_from_this()](std::error_code) { self->end({}); });
}

void Stream::end(std::string cause) {
  std::error_code ignored;
  socket_.close(ignored);
  linger_.cancel();
  if (!std::exchange(closed_, true) && handlers_.ended) handlers_.ended(std::move(cause));
}

IpAddress Stream::local_address() const {
  std::error_code ignored;
  return address_of(socket_.local_endpoint(ignored));
}

}  // namespace segue::bgp
