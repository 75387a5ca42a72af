#include "control/show/server.hpp"

#include <asio/io_context.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/read_until.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <nlohmann/json.hpp>
#include <sys/stat.h>
#include <unistd.h>

#include "control/show/protocol.hpp"
#include "lib/base/format.hpp"

namespace segue::show {
namespace {

using Local = asio::local::stream_protocol;

constexpr std::size_t longest_request = 1024;
constexpr unsigned items_per_slice = 128;

class Client : public std::enable_shared_from_this<Client> {
 public:
  explicit Client(Local::socket socket) : socket_(std::move(socket)) {}

  void start(const Source& source) {
    asio::async_read_until(socket_, asio::dynamic_buffer(text_, longest_request), '\n',
                           [self = shared_from_this(), source](std::error_code error, std::size_t) {
                             const auto request =
                                 error ? std::nullopt : decode_request(self->text_);
                             if (!request) return;
                             self->cursor_ = request->topic->open(source, request->filter);
                             self->answer();
                           });
  }

 private:
  void answer() {
    text_.clear();
    bool more = true;
    for (unsigned i = 0; more && i < items_per_slice; ++i) {
      Json item;
      more = cursor_(item);
      if (!item.is_null()) text_ += item.dump(-1, ' ', true, Json::error_handler_t::replace) + "\n";
    }
    if (!more) text_ += "\n";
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
  SocketName name;
  Local::acceptor acceptor;
  asio::steady_timer pause;
};

Server::Server(std::unique_ptr<State> state) : state_(std::move(state)) {}

Server::~Server() { unlink(state_->name.path().c_str()); }

Result<std::unique_ptr<Server>> Server::listen(asio::io_context& io, const Source& source) {
  const RunDir& run_dir = source.config.node.run_dir;
  auto name = SocketName::in(run_dir);
  if (!name) return fail("cannot open {}: {}", run_dir.path, name.error());
  const std::string path = name->path();
  unlink(path.c_str());
  try {
    Local::acceptor acceptor(io, Local::endpoint(path));
    chmod(path.c_str(), 0600);
    return std::unique_ptr<Server>(new Server(std::make_unique<State>(
        State{source, std::move(*name), std::move(acceptor), asio::steady_timer(io)})));
  } catch (const std::system_error& error) {
    return fail("cannot make a socket in {}: {}", run_dir.path, error.code().message());
  }
}

void Server::serve() {
  state_->acceptor.async_accept([this](std::error_code error, Local::socket socket) {
    if (error == asio::error::operation_aborted) return;
    if (!error) {
      std::make_shared<Client>(std::move(socket))->start(state_->source);
      return serve();
    }
    state_->pause.expires_after(std::chrono::milliseconds(100));
    state_->pause.async_wait([this](std::error_code cancelled) {
      if (!cancelled) serve();
    });
  });
}

}  // namespace segue::show
