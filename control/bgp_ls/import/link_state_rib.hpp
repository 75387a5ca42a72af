// What all peers have said of the network. For each NLRI, the best route counts.
#pragma once

#include <absl/container/btree_map.h>

#include "control/base/sweep.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "control/bgp/rib/best_path.hpp"
#include "control/bgp/rib/import_result.hpp"
#include "control/srdb/topology_source.hpp"

namespace segue::topology {

class Database : public TopologySource {
 public:
  control::Verdict set(const bgp::LinkStateNlri& nlri, const control::Rank& rank,
                       ByteView attribute);
  void withdraw(const bgp::LinkStateNlri& nlri, const control::Feed& feed);

  /// Starts to remove the routes whose feed no longer supplies them.
  void sweep() { sweep_.restart({}); }
  void work(Budget& budget);
  bool is_settled() const override { return sweep_.is_done(); }

  std::uint64_t version() const override { return version_; }
  std::size_t size() const override { return entries_.size(); }

  FactList facts() const override;

 private:
  struct Offer {
    control::Rank rank;
    std::shared_ptr<const Facts> facts;
  };
  using Offers = absl::InlinedVector<Offer, 1>;  ///< The best first.
  using Map = absl::btree_map<bgp::LinkStateNlri, Offers>;

  void update(Map::iterator entry, const control::Feed* replaced, std::optional<Offer> fresh = {});

  Map entries_;
  control::Sweep<bgp::LinkStateNlri> sweep_;
  std::uint64_t version_ = 0;
};

}  // namespace segue::topology
