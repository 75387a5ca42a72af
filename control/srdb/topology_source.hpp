#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "lib/srdb/records.hpp"

namespace segue::srdb {

using RecordList = std::vector<std::shared_ptr<const TopologyRecord>>;

/// A protocol, such as BGP-LS, that supplies the SR database with nodes, links, prefixes and SIDs.
class TopologySource {
 public:
  virtual ~TopologySource() = default;

  /// The order of the records does not depend on the order in which they were learned.
  virtual RecordList records() const = 0;
  virtual std::size_t size() const = 0;
  /// Grows with each change to the result of records().
  virtual std::uint64_t version() const = 0;
  /// False while the source is partway through removing a lost session's records.
  virtual bool is_settled() const = 0;
};

}  // namespace segue::srdb
