#include "control/api/metrics/endpoint.hpp"

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <prometheus/collectable.h>
#include <prometheus/exposer.h>

#include <future>

#include "control/api/metrics/scrape.hpp"
#include "lib/base/format.hpp"

namespace segue::metrics {

class Endpoint::Collector : public prometheus::Collectable {
 public:
  using Families = std::vector<prometheus::MetricFamily>;

  Collector(asio::io_context& io, const show::Source& source) : io_(io), source_(source) {}

  Families Collect() const override {
    const auto pending = std::make_shared<PendingScrape>();
    const std::future<void> done = pending->done.get_future();
    schedule_slice(pending);
    while (done.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
      if (is_stopping) return {};
    }
    return pending->scrape->take();
  }

  std::atomic<bool> is_stopping = false;

 private:
  struct PendingScrape {
    std::optional<Scrape> scrape;
    std::promise<void> done;
  };

  void schedule_slice(const std::shared_ptr<PendingScrape>& pending) const {
    asio::post(io_, [this, pending] {
      if (!pending->scrape) pending->scrape.emplace(source_);
      if (pending->scrape->advance()) return schedule_slice(pending);
      pending->done.set_value();
    });
  }

  asio::io_context& io_;
  show::Source source_;
};

Endpoint::Endpoint(asio::io_context& io, const show::Source& source, const SocketAddress& address)
    : collector_(std::make_shared<Collector>(io, source)),
      exposer_(std::make_unique<prometheus::Exposer>(
          std::vector<std::string>{"listening_ports", to_string(address), "num_threads", "4",
                                   "request_timeout_ms", "5000"})) {
  exposer_->RegisterCollectable(collector_);
}

Endpoint::~Endpoint() { collector_->is_stopping = true; }

Result<std::unique_ptr<Endpoint>> Endpoint::listen(asio::io_context& io,
                                                   const show::Source& source) {
  const std::optional<SocketAddress>& address = source.config.metrics.listen;
  try {
    return std::unique_ptr<Endpoint>(address ? new Endpoint(io, source, *address) : nullptr);
  } catch (const std::runtime_error&) {
    return fail(
        "cannot serve metrics on {}; see that the address is this host's and the port is free, or "
        "change metrics.listen",
        *address);
  }
}

}  // namespace segue::metrics
