// The BGP-LS topology routes from all peers. The SR database uses the best path for each NLRI.
#pragma once

#include <absl/container/btree_map.h>

#include "control/base/sweep.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "control/bgp/rib/best_path.hpp"
#include "control/bgp/rib/import_result.hpp"
#include "control/srdb/topology_source.hpp"

namespace segue::bgp::ls {

class LinkStateRib : public srdb::TopologySource {
 public:
  control::ImportResult set(const LinkStateNlri& nlri, const control::Rank& rank,
                            ByteView attribute);
  void withdraw(const LinkStateNlri& nlri, const control::AdjRibIn& rib_in);

  /// Starts removing the routes of sessions and families that have ended. work() carries it out.
  void sweep() { sweep_.restart({}); }
  void work(Budget& budget);
  bool is_settled() const override { return sweep_.is_done(); }

  std::uint64_t version() const override { return version_; }
  std::size_t size() const override { return entries_.size(); }

  srdb::Task<srdb::RecordList> snapshot() override;

 private:
  using Record = std::shared_ptr<const srdb::TopologyRecord>;

  struct ReceivedPath {
    control::Rank rank;
    Record record;
  };
  using ReceivedPaths = absl::InlinedVector<ReceivedPath, 1>;  ///< The best path is first.
  using Map = absl::btree_map<LinkStateNlri, ReceivedPaths>;

  /// The state of a snapshot, which copies the best records in the order of their NLRI.
  struct Snapshot {
    LinkStateNlri last_copied{};
    /// For each NLRI that has changed before its turn: the record that it had at the start of the
    /// snapshot, or null if it had none.
    absl::btree_map<LinkStateNlri, Record> originals{};
  };

  void update(Map::iterator entry, const control::AdjRibIn* replaced,
              std::optional<ReceivedPath> fresh = {});
  void note_change(const LinkStateNlri& nlri, const Record& before);
  bool copy_next(std::size_t count, srdb::RecordList& records);

  Map entries_;
  control::Sweep<LinkStateNlri> sweep_;
  std::uint64_t version_ = 0;
  std::optional<Snapshot> snapshot_;
};

}  // namespace segue::bgp::ls
