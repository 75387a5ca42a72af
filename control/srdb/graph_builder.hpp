#pragma once

#include "control/srdb/graph.hpp"

namespace segue::srdb {

/// Validates and indexes the records. Each node that has one of `own_ids` as a router id is this
/// headend.
Task<std::shared_ptr<Graph>> build_graph(RecordList records, std::vector<IpAddress> own_ids);

}  // namespace segue::srdb
