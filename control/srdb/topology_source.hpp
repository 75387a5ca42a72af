#pragma once

#include <cstdint>
#include <deque>
#include <memory>

#include "control/srdb/task.hpp"
#include "lib/srdb/records.hpp"

namespace segue::srdb {

/// A deque grows without moving what it already holds, so no insertion takes long.
using RecordList = std::deque<std::shared_ptr<const TopologyRecord>>;

/// A protocol, such as BGP-LS, that supplies the SR database with nodes, links, prefixes and SIDs.
class TopologySource {
 public:
  virtual ~TopologySource() = default;

  /// Returns the records as they were when the task first ran, whatever has changed since. Their
  /// order does not depend on the order in which they were learned. Only one snapshot can be in
  /// progress at a time.
  virtual Task<RecordList> snapshot() = 0;
  virtual std::size_t size() const = 0;
  /// Grows with each change to the records.
  virtual std::uint64_t version() const = 0;
  /// False while the source is partway through removing a lost session's records.
  virtual bool is_settled() const = 0;
};

}  // namespace segue::srdb
