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

/// Answers `segue show` and `events`. It makes an answer a slice at a time, as fast as the reader
/// takes it, so a long listing holds up nothing and is never all in memory.
class Server : Pinned {
 public:
  /// It is to load the next configuration, and call back with the outcome.
  using Reload = std::function<void(std::function<void(const Result<>&)>)>;

  /// Takes the socket. Clients can connect from now on, and wait until serve().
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
