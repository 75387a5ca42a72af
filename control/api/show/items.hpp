// Helpers that the `show` topics share, for building JSON items and rendering them as text.
#pragma once

#include "control/api/show/topic.hpp"
#include "control/base/json.hpp"
#include "lib/base/format.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::show {

/// Returns a cursor that calls `describe` with each index below `count`.
template <typename Describe>
Cursor index_cursor(std::size_t count, const Describe& describe) {
  return [=, next = std::size_t{0}](Json& item) mutable {
    if (next == count) return false;
    item = describe(next++);
    return true;
  };
}

/// Returns a cursor over an ordered map. The cursor remembers a key rather than an iterator,
/// because the map may change between calls.
template <typename Map, typename Describe>
Cursor map_cursor(const Map& map, const Describe& describe) {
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

/// Formats a numeric field of an item with its noun, as in "1 packet" and "2 packets". Give
/// `plural` if it is irregular.
inline std::string counted_field(const Json& item, const char* field, std::string_view noun,
                                 std::string_view plural = {}) {
  return counted(item.at(field).get<std::uint64_t>(), noun, plural);
}

/// Formats the fields that with_counter() adds, as in "1 packet, 28 bytes".
inline std::string packets_and_bytes(const Json& item) {
  return counted_field(item, "packets", "packet") + ", " + counted_field(item, "bytes", "byte");
}

/// Returns " in VRF name", or an empty string if the item is in the default VRF.
inline std::string in_vrf(const Json& item) {
  return item.at("vrf") == "default" ? "" : fill_if(" in VRF {}", item, "vrf");
}

}  // namespace segue::show
