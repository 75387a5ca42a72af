// The state changes that `segue events` streams. While there is no listener, the stream keeps no
// state and does no work.
#pragma once

#include <absl/container/flat_hash_map.h>

#include "control/api/show/topic.hpp"
#include "control/base/work_queue.hpp"

namespace segue::show {

class EventStream : Pinned {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void receive(const std::string& line) = 0;
  };

  EventStream(const config::Config& config, control::Headend& headend)
      : config_(config), headend_(headend) {}

  /// Subscribes a listener until the listener is destroyed. Its first line is a "listening" event,
  /// which tells the client that later changes will be reported.
  void add(const std::shared_ptr<Listener>& listener);

  void publish_peer(const ScopedAddress& address, bool is_up);
  void publish_alert(const std::string& message);
  void publish_reload(const Result<>& outcome);

  /// Publishes an event for each policy that has been reevaluated and has changed. Call it after
  /// each slice of control work.
  void publish_policies();

  /// Publishes changes in the state of the data plane and its ports. Call it several times a
  /// second.
  void poll_dataplane();

  /// Formats an event as one line of JSON, with the current time.
  static std::string line(std::string_view event, const Json& fields);

 private:
  void publish(std::string_view event, const Json& fields);
  std::vector<bool> read_links() const;

  const config::Config& config_;
  control::Headend& headend_;
  std::vector<std::weak_ptr<Listener>> listeners_;
  /// The policies that were reevaluated since the last call of publish_policies().
  WorkQueue<PolicyKey> evaluated_;
  absl::flat_hash_map<PolicyKey, std::size_t> digests_;
  std::vector<bool> links_;  ///< Link state by port; empty while the data plane is down.
};

}  // namespace segue::show
