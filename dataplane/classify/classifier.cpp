#include "dataplane/classify/classifier.hpp"

#include <emmintrin.h>
#include <rte_mbuf_core.h>

#include "dataplane/classify/mark.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// Whether every NIC parses the packet's headers as this code does. Any other packet may miss one
/// rule's rte_flow entry and match a later rule's, so its mark cannot be trusted.
bool is_mark_reliable(const Burst& burst, std::size_t i) {
  const std::uint8_t* ip = burst.ip(i);
  const bool is_ipv4 = has(burst.ipv4, i);
  const std::uint8_t protocol = ip[is_ipv4 ? ipv4_protocol : ipv6_next_header];
  const unsigned least = (is_ipv4 ? ipv4_size : ipv6_size) + (protocol == IPPROTO_TCP ? 20 : 8);
  return (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) && burst.length[i] >= least &&
         (!is_ipv4 || (ipv4_header_size(ip) == ipv4_size &&
                       (load_be16(ip + ipv4_fragment) & (more_fragments | fragment_offset)) == 0));
}

PacketSet with_a_rule(const Hits& hits) {
  PacketSet without = 0;
  for (unsigned i = 0; i < Burst::capacity; i += 4) {
    const auto numbers = wire::load<__m128i>(reinterpret_cast<const std::uint8_t*>(&hits.plain[i]));
    without |= static_cast<PacketSet>(
                   _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(numbers, _mm_setzero_si128()))))
               << i;
  }
  return ~without;
}

/// Gives the packet a rule's target. Returns false if the packet keeps its route instead.
bool redirect(Burst& burst, std::size_t i, Slot target, const Tables& tables) {
  if (target == dropping_target(DropReason::rule)) {
    burst.expiring &= ~only(i);
  } else {
    const Slot array = tables.fc_array_of(target);
    const bool is_ours = is_for_host(tables, burst.target[i]) ||
                         tables.targets[burst.target[i]].load().has(Target::local_sid);
    if (is_ours || tables.fc_arrays[array].entries[0] == Action(DropReason::no_route)) return false;
  }
  burst.target[i] = target;
  return true;
}

}  // namespace

Result<std::shared_ptr<const Classifier>> Classifier::compile(const Plan& plan,
                                                              const Classifier* earlier) {
  try {
    return std::shared_ptr<const Classifier>(new Classifier(plan, earlier));
  } catch (const std::exception& error) {
    return fail("{}", error.what());
  }
}

Classifier::Classifier(const Plan& plan, const Classifier* earlier)
    : settings_(plan.settings),
      generation_(plan.generation),
      table_of_(plan.interfaces),
      sets_outer_dscp_(std::ranges::max(settings_.outer_dscp).has_value()) {
  for (const auto& [rule, counter, target] : plan.rules) {
    rules_.push_back(rule);
    effects_.push_back(
        {rule.forwarding_class ? given_class(*rule.forwarding_class) : std::uint8_t{0}, counter,
         rule.drops ? dropping_target(DropReason::rule) : target});
  }
  for (const InterfaceClasses& table : settings_.tables) {
    for (const InterfaceId id : table.interfaces) table_of_[raw(id)] = &table;
  }
  for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
    const std::vector<HeaderRule> own = header_rules(rules_, family);
    if (own.empty()) continue;
    reads_whole_keys_ |= own.front().fields.back().offset >= offsetof(Key, vlan);
    if (auto blocks = RuleBlocks::build(own)) {
      matchers_[raw(family)].emplace<RuleBlocks>(std::move(*blocks));
    } else if (auto acl = Acl::build(own, plan.instruction_set)) {
      matchers_[raw(family)].emplace<Acl>(std::move(*acl));
    } else {
      throw std::runtime_error(acl.error());
    }
  }
  if (std::ranges::any_of(rules_, [](const Rule& rule) { return rule.pattern.has_value(); })) {
    reads_whole_keys_ = true;
    inspector_.emplace(rules_, settings_, static_cast<std::uint16_t>(generation_), plan.workers,
                       earlier != nullptr && earlier->inspector_ ? &*earlier->inspector_ : nullptr);
  }
}

void Classifier::classify(Burst& burst, PortId port, const Context& context, unsigned worker,
                          Hits& hits) const {
  hits.plain.fill(no_rule);
  hits.steered_from_vrfs = 0;
  PacketSet unmarked = burst.ipv4 | burst.ipv6;
  if ((load_acquire(marking_ports_) >> raw(port) & 1) != 0) {
    const PacketSet marked = take_marks(burst, unmarked, hits);
    context.counters.totals->count(stats::WorkerEvent::marks_used, std::popcount(marked));
    unmarked &= ~marked;
  }
  if (!rules_.empty()) search(burst, unmarked, port, hits, context, worker);
  if (!settings_.tables.empty()) apply_tables(burst);
  if (!rules_.empty()) apply_rules(burst, hits, context);
}

PacketSet Classifier::take_marks(const Burst& burst, PacketSet packets, Hits& hits) const {
  PacketSet marked = 0;
  for_each_packet(packets, [&](std::size_t i) {
    const rte_mbuf& packet = *burst.packets[i];
    const std::uint32_t mark = packet.hash.fdir.hi;
    const RuleNumber rule = rule_in(mark);
    if ((packet.ol_flags & RTE_MBUF_F_RX_FDIR_ID) == 0 ||
        mark != mark_of(generation_, has(burst.tagged, i), rule) || rule > rules_.size() ||
        !is_mark_reliable(burst, i))
      return;
    hits.plain[i] = rule;
    marked |= only(i);
  });
  return marked;
}

void Classifier::search(const Burst& burst, PacketSet packets, PortId port, Hits& hits,
                        const Context& context, unsigned worker) const {
  Keys keys;
  read_keys(burst, packets, port, reads_whole_keys_, keys);
  if (inspector_) hits.with_pattern.fill(no_rule);
  for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
    const PacketSet own = packets & (family == IpFamily::ipv4 ? burst.ipv4 : burst.ipv6);
    if (own == 0) continue;
    if (const auto* blocks = std::get_if<RuleBlocks>(&matchers_[raw(family)]))
      context.vector.search_rules(*blocks, keys.data(), own, hits);
    if (const auto* acl = std::get_if<Acl>(&matchers_[raw(family)])) acl->search(keys, own, hits);
  }
  if (!inspector_) return;

  PacketSet undecided = 0;
  // Subtracting one wraps no_rule around, so that it ranks after every rule.
  for_each_packet(packets, [&](std::size_t i) {
    undecided |= PacketSet{hits.with_pattern[i] - 1 < hits.plain[i] - 1} << i;
  });
  if (undecided != 0)
    inspector_->inspect(burst, undecided, keys, hits, worker, Inspector::Time::clock::now(),
                        *context.counters.totals);
}

void Classifier::apply_tables(Burst& burst) const {
  for (unsigned i = 0; i < burst.count; ++i) {
    const InterfaceClasses* table = table_of_[raw(burst.interface[i])];
    if (table == nullptr) continue;
    const unsigned priority = has(burst.tagged, i) ? burst.tag[i] >> vlan_priority_shift : 0;
    burst.dscp[i] = given_class(
        table->classes[table->field == InterfaceClasses::Field::dscp ? burst.dscp[i] : priority]);
  }
}

void Classifier::apply_rules(Burst& burst, Hits& hits, const Context& context) const {
  const Effect* effects = effects_.data();
  stats::Counter* counters = context.counters.rules;
  PacketSet redirected = 0;
  for_each_packet<2>(with_a_rule(hits), [&](std::size_t i) {
    const Effect effect = effects[hits.plain[i]];
    count_packet(counters[effect.counter], burst.length[i]);
    const std::uint32_t kept = effect.given_class == 0 ? ~0U : 0;
    burst.dscp[i] = (burst.dscp[i] & kept) | effect.given_class;
    redirected |= PacketSet{effect.target != 0} << i;
  });
  for_each_packet(redirected, [&](std::size_t i) {
    const Slot target = effects[hits.plain[i]].target;
    if (redirect(burst, i, target, context.tables) && has(burst.in_vrf, i) &&
        !context.tables.targets[target].load().has(Target::service))
      hits.steered_from_vrfs |= only(i);
  });
}

void Classifier::drop_vrf_leaks(Burst& burst, const Hits& hits, const Tables& tables) {
  for_each_packet(hits.steered_from_vrfs, [&](std::size_t i) {
    const Action action = burst.action[i];
    if (action.kind() == Action::Kind::next_hop ||
        (action.kind() == Action::Kind::list && tables.lists[action.slot()].shape.is_igp_path()))
      burst.set_action(i, Action(DropReason::no_service_sid));
  });
}

void Classifier::set_outer_dscp(Burst& burst, const Tables& tables) const {
  if (!sets_outer_dscp_) return;
  constexpr unsigned shift = 22;
  const Settings& settings = tables.settings();
  for (unsigned i = 0; i < burst.count; ++i) {
    const auto dscp = settings_.outer_dscp[raw(settings.classes[burst.dscp[i]])];
    if (!dscp) continue;
    const std::uint32_t word =
        __builtin_bswap32(burst.outer_word[i]) & ~((dscp_values - 1) << shift);
    burst.outer_word[i] = __builtin_bswap32(word | std::uint32_t{*dscp} << shift);
  }
}

}  // namespace segue::dataplane
