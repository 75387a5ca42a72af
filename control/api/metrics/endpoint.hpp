// The HTTP endpoint that Prometheus scrapes.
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

/// Serves /metrics. The threads of prometheus-cpp handle HTTP, and wait while the event loop reads
/// the headend's state a slice at a time.
class Endpoint : Pinned {
 public:
  /// Returns a null pointer if metrics.listen is not configured.
  static Result<std::unique_ptr<Endpoint>> listen(asio::io_context& io, const show::Source& source);
  ~Endpoint();

 private:
  class Collector;

  Endpoint(asio::io_context& io, const show::Source& source, const SocketAddress& address);

  std::shared_ptr<Collector> collector_;
  std::unique_ptr<prometheus::Exposer> exposer_;
};

}  // namespace segue::metrics
