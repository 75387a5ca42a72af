// The changes of state that `segue events` streams. While nobody listens, it keeps and does
// nothing.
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

  /// It hears of that first.
  void add(const std::shared_ptr<Listener>& listener);

  void publish_peer(const ScopedAddress& address, bool is_up);
  void publish_alert(const std::string& message);
  void publish_reload(const Result<>& outcome);

  /// Tells of the policies that have been evaluated and now differ. Call it after each slice of
  /// work.
  void publish_policies();

  /// Tells of the data plane and its ports. Call it some times a second.
  void poll_dataplane();

  /// A line of the stream.
  static std::string line(std::string_view event, const Json& fields);

 private:
  void publish(std::string_view event, const Json& fields);
  std::vector<bool> read_links() const;

  const config::Config& config_;
  control::Headend& headend_;
  std::vector<std::weak_ptr<Listener>> listeners_;
  WorkQueue<PolicyKey> evaluated_;
  absl::flat_hash_map<PolicyKey, std::size_t> digests_;
  std::vector<bool> links_;  ///< By port. It is empty while the data plane is down.
};

}  // namespace segue::show
