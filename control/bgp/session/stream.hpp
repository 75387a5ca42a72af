// The TCP connection under a BGP session.
#pragma once

#include <asio/ip/tcp.hpp>
#include <asio/steady_timer.hpp>

#include <functional>
#include <memory>

#include "lib/base/bytes.hpp"
#include "lib/config/bgp.hpp"

namespace segue::bgp {

/// `link` is the Linux interface index. It is used only for a link-local address.
asio::ip::tcp::endpoint to_endpoint(const SocketAddress& address, unsigned link = 0);
IpAddress address_of(const asio::ip::tcp::endpoint& endpoint);

/// A TCP connection with a write queue. No handler is called after close().
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  struct Handlers {
    std::function<void()> connected;
    std::function<void(ByteView)> received;
    std::function<void(std::string cause)> ended;
  };

  explicit Stream(asio::ip::tcp::socket socket);

  /// Starts reading from an accepted socket.
  void adopt(Handlers handlers);
  void connect(const config::Peer& peer, Handlers handlers);

  void write(const Bytes& bytes);

  /// Returns an upper bound on the octets not yet passed to the kernel.
  std::size_t backlog() const { return queued_.size() + writing_.size(); }

  /// Closes the connection after sending the queued data, or after a second at most.
  void close();

  IpAddress local_address() const;

 private:
  void begin();
  void read();
  void flush();
  void end(std::string cause);

  asio::ip::tcp::socket socket_;
  asio::steady_timer linger_;
  Handlers handlers_;
  Bytes incoming_;
  Bytes queued_;
  Bytes writing_;
  bool connected_ = false;
  bool closed_ = false;
};

}  // namespace segue::bgp
