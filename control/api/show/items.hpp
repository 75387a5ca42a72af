// What the topics share.
#pragma once

#include "control/api/show/topic.hpp"
#include "control/base/json.hpp"
#include "lib/base/format.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::show {

/// A cursor over the numbers below `count`.
template <typename Describe>
Cursor count_up(std::size_t count, const Describe& describe) {
  return [=, next = std::size_t{0}](Json& item) mutable {
    if (next == count) return false;
    item = describe(next++);
    return true;
  };
}

/// A cursor over an ordered map. It remembers a key, not an iterator.
template <typename Map, typename Describe>
Cursor walk(const Map& map, const Describe& describe) {
  return [&map, describe, last = std::optional<typename Map::key_type>()](Json& item) mutable {
    const auto entry = last ? map.upper_bound(*last) : map.begin();
    if (entry == map.end()) return false;
    last = entry->first;
    item = describe(entry->first, entry->second);
    return true;
  };
}

inline Json with_counter(Json item, const stats::Counter& counter) {
  item["packets"] = counter.packets;
  item["bytes"] = counter.bytes;
  return item;
}

/// Names the item's VRF, unless it is the default one.
inline std::string in_vrf(const Json& item) {
  return item.at("vrf") == "default" ? "" : fill_if(" in VRF {}", item, "vrf");
}

}  // namespace segue::show
