// The server side of segue-control's Unix socket. protocol.hpp describes the messages.
#pragma once

#include <functional>
#include <memory>

#include "control/api/events/event_stream.hpp"
#include "control/api/show/topic.hpp"
#include "lib/base/utility.hpp"

namespace asio {
class io_context;
}

namespace segue::show {

/// Serves `segue show`, `segue events` and reload requests. A response is built a slice at a time,
/// as fast as the client reads it, so a long listing neither blocks the event loop nor has to fit
/// in memory.
class Server : Pinned {
 public:
  /// Loads the next configuration, and then calls its argument with the outcome.
  using Reload = std::function<void(std::function<void(const Result<>&)>)>;

  /// Creates the socket. Clients can connect at once, but get no response until serve() is called.
  static Result<std::unique_ptr<Server>> listen(asio::io_context& io, const Source& source,
                                                EventStream& events, Reload reload);
  ~Server();

  void serve();

 private:
  struct State;

  explicit Server(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace segue::show
