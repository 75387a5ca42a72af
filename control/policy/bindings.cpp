#include "control/policy/bindings.hpp"

#include <algorithm>

#include "lib/base/fingerprint.hpp"
#include "lib/base/format.hpp"
#include "lib/config/config.hpp"

namespace segue::control {
namespace {

bool is_specified(const Sid& sid, const Policy& policy) {
  return std::ranges::any_of(policy.candidates, [&](const Candidate& each) {
    return !each.shutdown &&
           std::ranges::count(each.path->binding_sids, sid, &BindingSid::sid) != 0;
  });
}

/// The SID is a hash of the policy's key, so that it is the same after a restart.
Sid dynamic_sid(const PolicyKey& key, const Prefix& pool, std::uint32_t attempt) {
  Bytes name;
  Writer(name).bytes(key.endpoint.bytes()).u32(raw(key.color));
  const unsigned spare_bits = 128U - pool.length;
  const unsigned index_bits = std::min(spare_bits, 32U);
  const AddressBits index = (fingerprint(name) + attempt) & ((std::uint64_t{1} << index_bits) - 1);
  return {octets_of(pool.address.value() | index << (spare_bits - index_bits))};
}

}  // namespace

bool Bindings::reconfigure(const config::Config& config) {
  default_behavior_ = config.srv6.encapsulation == Encapsulation::reduced
                          ? Behavior::end_b6_encaps_red
                          : Behavior::end_b6_encaps;
  absl::flat_hash_set<IpAddress> reserved{config.node.source_address};
  for (const config::LocalSidEntry& each : config.srv6.sids) reserved.insert(each.prefix.address);
  for (const config::Interface& interface : config.interfaces) {
    if (interface.vrf != default_vrf) continue;
    for (const InterfaceAddress& each : interface.addresses) reserved.insert(each.address);
  }
  const auto wanted =
      std::tie(config.srv6.locators, config.srv6.dynamic_binding_sids, std::as_const(reserved));
  if (std::tie(locators_, pool_, reserved_) == wanted) return false;
  std::tie(locators_, pool_, reserved_) = wanted;
  return true;
}

void Bindings::recall(Displaced earlier) {
  displaced_ = std::move(earlier);
  has_recalled_ = true;
}

void Bindings::forget_unclaimed() {
  if (!std::exchange(has_recalled_, false)) return;
  std::erase_if(displaced_, [&](const auto& entry) {
    const Binding* held = find(entry.second);
    return held == nullptr || held->policy != entry.first;
  });
}

const Binding* Bindings::find(const Sid& sid) const {
  const auto entry = held_.find(sid);
  return entry != held_.end() ? &entry->second : nullptr;
}

std::optional<Behavior> Bindings::behavior_of(const BindingSid& specified) const {
  const std::uint16_t code = specified.structure.value_or(SidStructure{}).behavior;
  if (code == 0 || code == opaque_behavior) return default_behavior_;
  for (const Behavior each : {Behavior::end_b6_encaps, Behavior::end_b6_encaps_red}) {
    if (code == info(each).code) return each;
  }
  return std::nullopt;
}

InvalidReason Bindings::why_unbindable(const Sid& sid) const {
  const auto contains_sid = [&](const Prefix& locator) { return locator.contains(sid.address()); };
  if (!sid.address().is_routable()) return "it is no routable address";
  if (!locators_.empty() && std::ranges::none_of(locators_, contains_sid))
    return "it is outside srv6.locators";
  if (reserved_.contains(sid.address())) return "it is an address or a local SID of this node";
  return std::nullopt;
}

InvalidReason Bindings::why_invalid(const PolicyKey& key, const BindingSid& specified) const {
  if (!names_a_sid(specified)) return std::nullopt;
  const Sid sid = specified.sid.value_or(Sid{});
  const auto because = [&](std::string_view cause) {
    return fmt::format("binding SID {} is unavailable: {}", sid, cause);
  };
  if (const InvalidReason invalid_reason = why_unbindable(sid)) return because(*invalid_reason);
  if (!behavior_of(specified))
    return because("its behavior is neither End.B6.Encaps nor End.B6.Encaps.Red");
  if (const Binding* held = find(sid); held != nullptr && held->policy != key) {
    return because(fmt::format("the policy with {} has it", held->policy));
  }
  return std::nullopt;
}

InvalidReason Bindings::why_invalid(const PolicyKey& key, const CandidatePath& path) const {
  for (const BindingSid& each : path.binding_sids) {
    if (InvalidReason invalid_reason = why_invalid(key, each)) return invalid_reason;
  }
  return std::nullopt;
}

bool Bindings::is_taken(const Sid& sid, const PolicyKey& key) const {
  const auto is_kept_for_another = [&](const auto& entry) {
    return entry.second == sid && entry.first != key;
  };
  return held_.contains(sid) || reserved_.contains(sid.address()) ||
         (has_recalled_ && std::ranges::any_of(displaced_, is_kept_for_another));
}

Sid Bindings::free_dynamic_sid(const PolicyKey& key, const Prefix& pool) const {
  const auto earlier = displaced_.find(key);
  if (earlier != displaced_.end() && pool.contains(earlier->second.address()) &&
      !is_taken(earlier->second, key))
    return earlier->second;
  for (std::uint32_t attempt = 0;; ++attempt) {
    const Sid sid = dynamic_sid(key, pool, attempt);
    if (sid.address() != pool.address && !is_taken(sid, key)) return sid;
  }
}

Bindings::Map Bindings::choose(const PolicyKey& key, const Policy& policy) const {
  Map chosen;
  if (std::ranges::all_of(policy.candidates, &Candidate::shutdown)) return chosen;
  const Candidate* leading = policy.leading();
  Behavior behavior = default_behavior_;
  for (const BindingSid& each : leading != nullptr ? std::span(leading->path->binding_sids)
                                                   : std::span<const BindingSid>{}) {
    behavior = behavior_of(each).value_or(default_behavior_);
    if (names_a_sid(each) && !why_invalid(key, each))
      chosen.emplace(each.sid.value(), Binding{key, behavior});
  }
  if (!chosen.empty()) return chosen;

  for (const Sid& sid : policy.binding_sids) {
    const Binding& before = held_.at(sid);
    const bool may_stay = before.is_dynamic
                              ? is_dynamic_space(sid)
                              : is_specified(sid, policy) && !why_invalid(key, BindingSid{sid});
    if (may_stay) chosen.emplace(sid, before);
  }
  if (chosen.empty() && pool_ && leading != nullptr && !policy.settings.specified_bsid_only &&
      !leading->path->is_specified_bsid_only()) {
    chosen.emplace(free_dynamic_sid(key, *pool_), Binding{key, behavior, true});
  }
  return chosen;
}

std::vector<Sid> Bindings::rebind(const PolicyKey& key, Policy& policy) {
  const Map chosen = choose(key, policy);
  std::vector<Sid> changed;
  for (const Sid& sid : std::exchange(policy.binding_sids, {})) {
    if (chosen.contains(sid)) continue;
    held_.erase(changed.emplace_back(sid));
    displaced_.erase(key);
  }
  for (const auto& [sid, binding] : chosen) {
    policy.binding_sids.push_back(sid);
    if (std::exchange(held_[sid], binding) == binding) continue;
    changed.push_back(sid);
    if (binding.is_dynamic && sid != dynamic_sid(key, pool_.value(), 0)) displaced_[key] = sid;
  }
  return changed;
}

}  // namespace segue::control
