// The control thread's copy of the routes from which the tries were built.
#pragma once

#include <vector>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/net/port.hpp"
#include "lib/net/prefix_map.hpp"

namespace segue::dataplane {

struct InstalledRoute {
  Slot target;
  std::uint32_t replay;  ///< The replay in which the route was last put.
};

class InstalledRoutes {
 public:
  std::size_t size() const { return size_; }

  /// Indexed by VRF.
  const std::vector<PrefixMap<InstalledRoute>>& all() const { return vrfs_; }

  const InstalledRoute* find(const RouteKey& key) const {
    return raw(key.vrf) < vrfs_.size() ? vrfs_[raw(key.vrf)].find(key.prefix) : nullptr;
  }

  void set(const RouteKey& key, InstalledRoute route) {
    if (raw(key.vrf) >= vrfs_.size()) vrfs_.resize(raw(key.vrf) + 1);
    PrefixMap<InstalledRoute>& routes = vrfs_[raw(key.vrf)];
    size_ -= routes.size();
    routes.set(key.prefix, route);
    size_ += routes.size();
  }

  /// The route must exist.
  void erase(const RouteKey& key) {
    vrfs_[raw(key.vrf)].erase(key.prefix);
    --size_;
  }

 private:
  std::vector<PrefixMap<InstalledRoute>> vrfs_;
  std::size_t size_ = 0;
};

}  // namespace segue::dataplane
