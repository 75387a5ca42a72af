#pragma once

#include <memory>

#include "control/api/show/topic.hpp"

namespace asio {
class io_context;
}

namespace prometheus {
class Exposer;
}

namespace segue::metrics {

/// Serves /metrics. The library's threads speak HTTP, and wait while the event loop reads the state
/// a slice at a time.
class Endpoint : Pinned {
 public:
  /// Null if none is configured.
  static Result<std::unique_ptr<Endpoint>> listen(asio::io_context& io, const show::Source& source);
  ~Endpoint();

 private:
  class Collector;

  Endpoint(asio::io_context& io, const show::Source& source, const SocketAddress& address);

  std::shared_ptr<Collector> collector_;
  std::unique_ptr<prometheus::Exposer> exposer_;
};

}  // namespace segue::metrics
