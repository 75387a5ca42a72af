#include "control/api/socket/server.hpp"

#include <asio/io_context.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/read_until.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "control/api/socket/protocol.hpp"
#include "lib/base/format.hpp"

namespace segue::show {
namespace {

using Local = asio::local::stream_protocol;

constexpr std::size_t max_request_size = 4096;

Listing open_listing(const Source& source, const Request& request) {
  const Topic& topic = *request.topic;
  if (topic.list != nullptr) return topic.list(source, request.filter, request.encoding);
  return [cursor = topic.open(source, request.filter)](std::string& out) {
    constexpr std::size_t items_per_slice = 128;
    constexpr std::size_t octets_per_slice = 32768;
    for (std::size_t i = 0; i < items_per_slice && out.size() < octets_per_slice; ++i) {
      Json item;
      if (!cursor(item)) return false;
      if (!item.is_null()) out += item.dump(-1, ' ', true, Json::error_handler_t::replace) + "\n";
    }
    return true;
  };
}

/// Streams events to one client until the client disconnects. If the client falls too far behind,
/// events are dropped and a "lost" event reports how many.
class Subscriber : public EventStream::Listener, public std::enable_shared_from_this<Subscriber> {
 public:
  explicit Subscriber(Local::socket socket) : socket_(std::move(socket)) {}

  void start(EventStream& events) {
    // This pending wait keeps the subscriber alive until the client closes the socket.
    socket_.async_wait(Local::socket::wait_read, [self = shared_from_this()](std::error_code) {});
    events.add(shared_from_this());
  }

  void receive(const std::string& line) override {
    constexpr std::size_t max_backlog_size = 16 << 20;
    if (lost_ != 0 || backlog_.size() >= max_backlog_size) {
      ++lost_;
      return;
    }
    backlog_ += line;
    if (sending_.empty()) send();
  }

 private:
  void send() {
    if (lost_ != 0) backlog_ += EventStream::line("lost", {{"count", std::exchange(lost_, 0)}});
    sending_ = std::exchange(backlog_, {});
    if (sending_.empty()) return;
    asio::async_write(socket_, asio::buffer(sending_),
                      [self = shared_from_this()](std::error_code error, std::size_t) {
                        if (!error) self->send();
                      });
  }

  Local::socket socket_;
  std::string sending_;
  std::string backlog_;
  std::uint64_t lost_ = 0;
};

/// Serves the one request of a client connection.
class ClientConnection : public std::enable_shared_from_this<ClientConnection> {
 public:
  explicit ClientConnection(Local::socket socket) : socket_(std::move(socket)) {}

  void start(const Source& source, EventStream& events, const Server::Reload& reload) {
    asio::async_read_until(
        socket_, asio::dynamic_buffer(buffer_, max_request_size), '\n',
        [self = shared_from_this(), source, &events, reload](std::error_code error, std::size_t) {
          if (error) return;
          if (self->buffer_ == events_request)
            return std::make_shared<Subscriber>(std::move(self->socket_))->start(events);
          self->handle_request(source, reload);
        });
  }

 private:
  void handle_request(const Source& source, const Server::Reload& reload) {
    if (buffer_ == reload_request) {
      return reload([self = shared_from_this()](const Result<>& outcome) {
        self->buffer_ = encode_outcome(outcome);
        self->send(false);
      });
    }
    const auto request = decode_request(buffer_);
    if (!request) return;
    listing_ = open_listing(source, *request);
    send_next_slice();
  }

  void send_next_slice() {
    buffer_.clear();
    const bool more = listing_(buffer_);
    if (!more) buffer_ += "\n";
    send(more);
  }

  void send(bool more) {
    asio::async_write(socket_, asio::buffer(buffer_),
                      [self = shared_from_this(), more](std::error_code error, std::size_t) {
                        if (more && !error) self->send_next_slice();
                      });
  }

  Local::socket socket_;
  std::string buffer_;
  Listing listing_;
};

}  // namespace

struct Server::State {
  Source source;
  EventStream& events;
  Reload reload;
  SocketName name;
  Local::acceptor acceptor;
  asio::steady_timer accept_retry_timer;
};

Server::Server(std::unique_ptr<State> state) : state_(std::move(state)) {}

Server::~Server() { unlink(state_->name.path().c_str()); }

Result<std::unique_ptr<Server>> Server::listen(asio::io_context& io, const Source& source,
                                               EventStream& events, Reload reload) {
  const RunDir& run_dir = source.config.node.run_dir;
  auto name = SocketName::in(run_dir, "control");
  auto socket = name.and_then(&SocketName::listen);
  if (!socket) return fail("cannot make a socket in {}: {}", run_dir.path, socket.error());
  return std::unique_ptr<Server>(new Server(std::make_unique<State>(
      State{source, events, std::move(reload), std::move(*name),
            Local::acceptor(io, Local(), socket->release()), asio::steady_timer(io)})));
}

void Server::serve() {
  state_->acceptor.async_accept([this](std::error_code error, Local::socket socket) {
    if (error == asio::error::operation_aborted) return;
    if (!error) {
      std::make_shared<ClientConnection>(std::move(socket))
          ->start(state_->source, state_->events, state_->reload);
      return serve();
    }
    state_->accept_retry_timer.expires_after(std::chrono::milliseconds(100));
    state_->accept_retry_timer.async_wait([this](std::error_code cancelled) {
      if (!cancelled) serve();
    });
  });
}

}  // namespace segue::show
