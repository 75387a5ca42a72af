#include "dataplane/classify/acl.hpp"

#include <rte_acl.h>

#include <random>

#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

/// The size limit of one context's lookup structure.
constexpr std::size_t max_acl_memory = std::size_t{64} << 20;

constexpr unsigned max_acl_fields = 18;
RTE_ACL_RULE_DEF(AclRule, max_acl_fields);

AclRule acl_rule(const HeaderRule& entry) {
  AclRule rule{{entry.has_pattern ? 2U : 1U,
                static_cast<std::int32_t>(max_rules + 1 - entry.number), entry.number},
               {}};
  for (std::size_t i = 0; i < entry.fields.size(); ++i) {
    rule.field[i].value.u64 = entry.fields[i].value;
    rule.field[i].mask_range.u64 = entry.fields[i].mask_or_last;
  }
  return rule;
}

rte_acl_config acl_layout(const std::vector<RuleField>& fields, unsigned categories) {
  rte_acl_config layout{categories, static_cast<std::uint32_t>(fields.size()), {}, max_acl_memory};
  for (std::uint8_t i = 0, group = 0; const RuleField& field : fields) {
    if (i != 0 && field.offset % 4 == 0) ++group;
    const std::uint8_t type = field.kind == RuleField::Kind::range ? RTE_ACL_FIELD_TYPE_RANGE
                                                                   : RTE_ACL_FIELD_TYPE_BITMASK;
    layout.defs[i] = {type, field.size, i, group, static_cast<std::uint32_t>(field.offset)};
    ++i;
  }
  return layout;
}

enum rte_acl_classify_alg algorithm_for(config::InstructionSet set) {
  if (set == config::InstructionSet::avx512 && __builtin_cpu_supports("avx512cd"))
    return RTE_ACL_CLASSIFY_AVX512X32;
  return set == config::InstructionSet::plain ? RTE_ACL_CLASSIFY_SCALAR : RTE_ACL_CLASSIFY_AVX2;
}

}  // namespace

Result<Acl> Acl::build(std::span<const HeaderRule> entries,
                       config::InstructionSet instruction_set) {
  Acl acl;
  if (std::ranges::any_of(entries, &HeaderRule::has_pattern))
    acl.categories_ = RTE_ACL_RESULTS_MULTIPLIER;

  // The name must be unique, or the library would return the existing context of that name.
  std::random_device random;
  const std::string name = fmt::format("segue-{:x}-{:x}", random(), random());
  const rte_acl_param parameters{name.c_str(), SOCKET_ID_ANY, sizeof(AclRule),
                                 static_cast<std::uint32_t>(entries.size())};
  acl.context_.reset(rte_acl_create(&parameters), rte_acl_free);
  std::vector<AclRule> all(entries.size());
  std::ranges::transform(entries, all.begin(), acl_rule);
  const rte_acl_config layout = acl_layout(entries.front().fields, acl.categories_);
  int status = acl.context_ ? rte_acl_add_rules(acl.context_.get(),
                                                reinterpret_cast<const rte_acl_rule*>(all.data()),
                                                parameters.max_rule_num)
                            : -ENOMEM;
  if (status == 0) status = rte_acl_build(acl.context_.get(), &layout);
  if (status != 0) {
    return fail("the ACL library cannot build the rules in {} MiB: {}; use fewer that overlap",
                max_acl_memory >> 20, error_text(-status));
  }

  acl.algorithm_ = algorithm_for(instruction_set);
  // DPDK may have been built without the vector code, so try the algorithm once.
  const Key key{};
  const auto* input = reinterpret_cast<const std::uint8_t*>(&key);
  if (std::uint32_t result = 0; rte_acl_classify_alg(acl.context_.get(), &input, &result, 1, 1,
                                                     algorithm_for(instruction_set)) != 0) {
    acl.algorithm_ = RTE_ACL_CLASSIFY_SCALAR;
  }
  return acl;
}

void Acl::search(const Keys& keys, PacketSet packets, Hits& hits) const {
  std::array<const std::uint8_t*, Burst::capacity> inputs;
  std::array<std::uint32_t, std::size_t{RTE_ACL_RESULTS_MULTIPLIER} * Burst::capacity> results;
  unsigned count = 0;
  for_each_packet(packets, [&](std::size_t i) {
    inputs[count++] = reinterpret_cast<const std::uint8_t*>(&keys[i]);
  });
  const bool is_in_place = categories_ == 1 && (packets & (packets + 1)) == 0;
  rte_acl_classify_alg(context_.get(), inputs.data(),
                       is_in_place ? hits.plain.data() : results.data(), count, categories_,
                       static_cast<enum rte_acl_classify_alg>(algorithm_));
  if (is_in_place) return;
  const std::uint32_t* next = results.data();
  for_each_packet(packets, [&](std::size_t i) {
    hits.plain[i] = next[0];
    if (categories_ != 1) hits.with_pattern[i] = next[1];
    next += categories_;
  });
}

}  // namespace segue::dataplane
