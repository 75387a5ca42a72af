#include "control/rib/decision.hpp"

#include <algorithm>
#include <tuple>

namespace segue::control {
namespace {

auto before_med(const Rank* rank) {
  return std::tuple(~rank->local_pref, rank->as_path_length, rank->origin);
}

auto after_med(const Rank* rank) {
  return std::tuple(!rank->feed->session.is_external(), rank->router_id, rank->cluster_list_length,
                    rank->feed->address);
}

}  // namespace

Rank Rank::of(const bgp::Attributes& attributes, std::shared_ptr<Feed> feed) {
  static const bgp::AsPath empty;
  const bgp::AsPath& path = attributes.as_path ? *attributes.as_path : empty;
  const bgp::Session& session = feed->session;
  return {.feed = std::move(feed),
          .local_pref = attributes.local_pref.value_or(Rank{}.local_pref),
          .as_path_length = path.length(),
          .origin = attributes.origin.value_or(bgp::Origin::incomplete),
          .neighbor_asn = path.neighbor().value_or(session.remote_asn),
          .med = attributes.med.value_or(0),
          .router_id = attributes.originator_id.value_or(raw(session.remote_id)),
          .cluster_list_length = static_cast<std::uint32_t>(attributes.cluster_list.size())};
}

const Rank* best_of(std::span<const Rank*> contenders) {
  if (contenders.size() == 1) return contenders.front();
  const auto leading = before_med(std::ranges::min(contenders, {}, before_med));
  const auto is_left = [&](const Rank* rank) {
    return before_med(rank) == leading && std::ranges::none_of(contenders, [&](const Rank* other) {
             return before_med(other) == leading && other->neighbor_asn == rank->neighbor_asn &&
                    other->med < rank->med;
           });
  };
  const Rank* best = nullptr;
  for (const Rank* rank : contenders) {
    if (is_left(rank) && (best == nullptr || after_med(rank) < after_med(best))) best = rank;
  }
  return best;
}

}  // namespace segue::control
