// What all peers have said of the network. For each NLRI, the best route counts.
#pragma once

#include <absl/container/btree_map.h>

#include "control/bgp/nlri.hpp"
#include "control/rib/decision.hpp"
#include "control/rib/sweep.hpp"
#include "control/rib/verdict.hpp"
#include "lib/topology/facts.hpp"

namespace segue::topology {

using FactList = std::vector<std::shared_ptr<const Facts>>;

class Database {
 public:
  control::Verdict set(const bgp::LinkStateNlri& nlri, const control::Rank& rank,
                       ByteView attribute);
  void withdraw(const bgp::LinkStateNlri& nlri, const control::Feed& feed);

  /// Starts to remove the routes whose feed no longer supplies them.
  void sweep() { sweep_.restart({}); }
  void work(Budget& budget);
  bool is_settled() const { return sweep_.is_done(); }

  /// It grows with each change to what facts() gives.
  std::uint64_t version() const { return version_; }
  std::size_t size() const { return entries_.size(); }

  /// In an order that does not depend on how they came.
  FactList facts() const;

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
