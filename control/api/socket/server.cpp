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

constexpr std::size_t longest_request = 4096;
constexpr unsigned items_per_slice = 128;

/// Sends events for as long as its reader stays. One that falls too far behind is told how many it
/// missed.
class Subscriber : public EventStream::Listener, public std::enable_shared_from_this<Subscriber> {
 public:
  explicit Subscriber(Local::socket socket) : socket_(std::move(socket)) {}

  void start(EventStream& events) {
    socket_.async_wait(Local::socket::wait_read, [self = shared_from_this()](std::error_code) {});
    events.add(shared_from_this());
  }

  void receive(const std::string& line) override {
    constexpr std::size_t longest_backlog = 16 << 20;
    if (lost_ != 0 || waiting_.size() >= longest_backlog) {
      ++lost_;
      return;
    }
    waiting_ += line;
    if (sending_.empty()) send();
  }

 private:
  void send() {
    if (lost_ != 0) waiting_ += EventStream::line("lost", {{"count", std::exchange(lost_, 0)}});
    sending_ = std::exchange(waiting_, {});
    if (sending_.empty()) return;
    asio::async_write(socket_, asio::buffer(sending_),
                      [self = shared_from_this()](std::error_code error, std::size_t) {
                        if (!error) self->send();
                      });
  }

  Local::socket socket_;
  std::string sending_;
  std::string waiting_;
  std::uint64_t lost_ = 0;
};

class Client : public std::enable_shared_from_this<Client> {
 public:
  explicit Client(Local::socket socket) : socket_(std::move(socket)) {}

  void start(const Source& source, EventStream& events, const Server::Reload& reload) {
    asio::async_read_until(
        socket_, asio::dynamic_buffer(text_, longest_request), '\n',
        [self = shared_from_this(), source, &events, reload](std::error_code error, std::size_t) {
          if (error) return;
          if (self->text_ == events_request)
            return std::make_shared<Subscriber>(std::move(self->socket_))->start(events);
          self->take_request(source, reload);
        });
  }

 private:
  void take_request(const Source& source, const Server::Reload& reload) {
    if (text_ == reload_request) {
      return reload([self = shared_from_this()](const Result<>& outcome) {
        self->text_ = encode_outcome(outcome);
        self->send(false);
      });
    }
    const auto request = decode_request(text_);
    if (!request) return;
    cursor_ = request->topic->open(source, request->filter);
    answer();
  }

  void answer() {
    text_.clear();
    bool more = true;
    for (unsigned i = 0; more && i < items_per_slice; ++i) {
      Json item;
      more = cursor_(item);
      if (!item.is_null()) text_ += item.dump(-1, ' ', true, Json::error_handler_t::replace) + "\n";
    }
    if (!more) text_ += "\n";
    send(more);
  }

  void send(bool more) {
    asio::async_write(socket_, asio::buffer(text_),
                      [self = shared_from_this(), more](std::error_code error, std::size_t) {
                        if (more && !error) self->answer();
                      });
  }

  Local::socket socket_;
  std::string text_;
  Cursor cursor_;
};

}  // namespace

struct Server::State {
  Source source;
  EventStream& events;
  Reload reload;
  SocketName name;
  Local::acceptor acceptor;
  asio::steady_timer pause;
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
      std::make_shared<Client>(std::move(socket))
          ->start(state_->source, state_->events, state_->reload);
      return serve();
    }
    state_->pause.expires_after(std::chrono::milliseconds(100));
    state_->pause.async_wait([this](std::error_code cancelled) {
      if (!cancelled) serve();
    });
  });
}

}  // namespace segue::show
