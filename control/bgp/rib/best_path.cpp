#include "control/bgp/rib/best_path.hpp"

#include <algorithm>
#include <functional>
#include <tuple>

namespace segue::control {
namespace {

auto before_med(const RankedPath& each) {
  return std::tuple(each.rank->has_llgr_stale || each.rank->is_long_lived(), ~each.rank->local_pref,
                    each.rank->as_path_length, each.rank->origin);
}

bool is_internal(const RankedPath& each) { return !each.rank->rib_in->session.is_external(); }

auto after_med(const RankedPath& each) {
  const Rank& rank = *each.rank;
  return std::make_tuple(is_internal(each), each.interior_cost, rank.router_id,
                         rank.cluster_list_length, std::cref(rank.rib_in->address), each.name);
}

void keep_if(RankedPaths& ranked_paths, const auto& test) {
  ranked_paths.erase(std::ranges::remove_if(ranked_paths, std::not_fn(test)).begin(),
                     ranked_paths.end());
}

}  // namespace

Rank Rank::of(const bgp::Attributes& attributes, std::shared_ptr<AdjRibIn> rib_in, Family family) {
  static const bgp::AsPath empty;
  const bgp::AsPath& path = attributes.as_path ? *attributes.as_path : empty;
  const bgp::Session& session = rib_in->session;
  const auto has = [&](std::uint32_t community) {
    return std::ranges::count(attributes.communities, community) != 0;
  };
  return {.rib_in = std::move(rib_in),
          .family = family,
          .has_llgr_stale = has(bgp::llgr_stale),
          .has_no_llgr = has(bgp::no_llgr),
          .local_pref = attributes.local_pref.value_or(Rank{}.local_pref),
          .as_path_length = path.length(),
          .origin = attributes.origin.value_or(bgp::Origin::incomplete),
          .neighbor_asn = path.neighbor().value_or(session.remote_asn),
          .med = attributes.med.value_or(0),
          .router_id = attributes.originator_id.value_or(raw(session.remote_id)),
          .cluster_list_length = static_cast<std::uint32_t>(attributes.cluster_list.size())};
}

void keep_best_paths(RankedPaths& ranked_paths) {
  if (ranked_paths.size() == 1) return;
  const auto leading = before_med(std::ranges::min(ranked_paths, {}, before_med));
  keep_if(ranked_paths, [&](const RankedPath& each) { return before_med(each) == leading; });
  keep_if(ranked_paths, [all_paths = ranked_paths](const RankedPath& each) {
    return std::ranges::none_of(all_paths, [&](const RankedPath& other) {
      return other.rank->neighbor_asn == each.rank->neighbor_asn &&
             other.rank->med < each.rank->med;
    });
  });
  std::ranges::sort(ranked_paths, {}, after_med);
  keep_if(ranked_paths, [kind = is_internal(ranked_paths.front())](const RankedPath& each) {
    return is_internal(each) == kind;
  });
}

}  // namespace segue::control
