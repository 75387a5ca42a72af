#include "control/steering/rule_table.hpp"

#include <map>

#include "lib/ring/classifier_codec.hpp"

namespace segue::control {
namespace {

Bytes content_of(const Rule& rule) {
  Bytes octets;
  Writer out(octets);
  put(out, ring::StageRule{.rule = rule});
  return octets;
}

}  // namespace

void RuleTable::reconfigure(const config::Classification& before) {
  std::multimap<Bytes, Entry> earlier;
  std::vector<bool> is_taken(max_rule_counters);
  for (std::size_t i = 0; Entry & entry : std::exchange(entries_, {})) {
    is_taken[entry.counter] = true;
    earlier.emplace(content_of(before.rules[i++].rule), std::move(entry));
  }
  std::uint16_t next = 0;
  for (const config::ClassifierRule& each : config_.classification.rules) {
    Entry& entry = entries_.emplace_back();
    const Bytes content = content_of(each.rule);
    if (const auto same = earlier.lower_bound(content);
        same != earlier.end() && same->first == content) {
      entry = earlier.extract(same).mapped();
    } else {
      while (is_taken[next]) ++next;
      entry.counter = next++;
    }
    const auto key_of = [&](const PolicyKey& policy) {
      return RecursiveNextHop{.address = policy.endpoint,
                              .colors = {{policy.color}},
                              .service_sid = each.service_sid,
                              .service_extent = each.service_extent,
                              .user = RecursiveNextHop::ClassifierRule{}};
    };
    entry.next_hop = each.policy ? next_hops_.acquire(key_of(*each.policy)) : nullptr;
  }
}

}  // namespace segue::control
