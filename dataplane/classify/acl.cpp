#include "dataplane/classify/acl.hpp"

#include <rte_acl.h>

#include <random>
#include <set>

#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

/// The size limit of one context's lookup structure.
constexpr std::size_t max_acl_memory = std::size_t{64} << 20;

constexpr unsigned max_acl_fields = 18;
RTE_ACL_RULE_DEF(AclRule, max_acl_fields);

/// A field's position in the key, and the values of it that one rule matches.
struct Field {
  std::uint8_t type;
  std::uint8_t size;
  std::size_t offset;
  std::uint32_t value;
  std::uint32_t mask_or_last;

  bool takes_any() const {
    return value == 0 && mask_or_last == (type == RTE_ACL_FIELD_TYPE_RANGE ? 0xffff : 0);
  }
  friend auto operator<=>(const Field&, const Field&) = default;
};

/// The fields that best distinguish rules come first.
std::vector<Field> fields_of(const Match& match, IpFamily family) {
  std::vector<Field> fields;
  const auto bits = [&](std::size_t offset, std::uint8_t size, std::uint32_t value,
                        std::uint32_t mask) {
    fields.push_back({RTE_ACL_FIELD_TYPE_BITMASK, size, offset, value, mask});
  };
  const auto prefix = [&](std::size_t offset, const std::optional<Prefix>& wanted) {
    const Prefix all = wanted.value_or(Prefix{});
    Reader in(all.address.octets);
    for (int done = 0; done < static_cast<int>(address_bits(family)); done += 32) {
      fields.push_back({RTE_ACL_FIELD_TYPE_MASK, 4, offset + done / 8, in.u32(),
                        static_cast<std::uint32_t>(std::clamp(all.length - done, 0, 32))});
    }
  };
  const auto range = [&](std::size_t offset, const std::optional<PortRange>& wanted) {
    const PortRange all = wanted.value_or(PortRange{0, 0xffff});
    fields.push_back({RTE_ACL_FIELD_TYPE_RANGE, 2, offset, all.first, all.last});
  };
  const auto mask_if = [](const auto& wanted, std::uint32_t mask) { return wanted ? mask : 0; };

  bits(offsetof(Key, protocol), 1, match.protocol.value_or(0), mask_if(match.protocol, 0xff));
  prefix(offsetof(Key, destination), match.destination);
  prefix(offsetof(Key, source), match.source);
  range(offsetof(Key, ports), match.source_port);
  range(offsetof(Key, ports) + 2, match.destination_port);
  bits(offsetof(Key, vlan), 4,
       match.vlan.value_or(0) << 16 | raw(match.port.value_or(PortId{})) << 8 |
           match.dscp.value_or(0) | (match.fragment == true ? Key::fragment : 0),
       mask_if(match.vlan, 0xffff0000) | mask_if(match.port, 0xff00) |
           mask_if(match.dscp, dscp_values - 1) | mask_if(match.fragment, Key::fragment));
  Bytes macs;
  Writer(macs)
      .bytes(match.destination_mac.value_or(MacAddress{}).octets)
      .bytes(match.source_mac.value_or(MacAddress{}).octets);
  Reader in(macs);
  bits(offsetof(Key, macs), 4, in.u32(), mask_if(match.destination_mac, ~0U));
  bits(offsetof(Key, macs) + 4, 4, in.u32(),
       mask_if(match.destination_mac, 0xffff0000) | mask_if(match.source_mac, 0xffff));
  bits(offsetof(Key, macs) + 8, 4, in.u32(), mask_if(match.source_mac, ~0U));
  return fields;
}

struct AclEntry {
  RuleNumber number;
  bool has_pattern;
  std::vector<Field> fields;
};

/// Each group of four octets costs four lookup steps, so groups that no rule uses are left out.
void leave_out_unused(std::vector<AclEntry>& entries) {
  // The library needs the protocol and one group.
  std::set<std::size_t> used{offsetof(Key, protocol) / 4};
  for (const AclEntry& entry : entries) {
    for (const Field& field : entry.fields) {
      if (!field.takes_any()) used.insert(field.offset / 4);
    }
  }
  if (used.size() == 1) used.insert(offsetof(Key, ports) / 4);
  for (AclEntry& entry : entries)
    std::erase_if(entry.fields,
                  [&](const Field& field) { return !used.contains(field.offset / 4); });
}

AclRule acl_rule(const AclEntry& entry) {
  AclRule rule{{entry.has_pattern ? 2U : 1U,
                static_cast<std::int32_t>(max_rules + 1 - entry.number), entry.number},
               {}};
  for (std::size_t i = 0; i < entry.fields.size(); ++i) {
    rule.field[i].value.u64 = entry.fields[i].value;
    rule.field[i].mask_range.u64 = entry.fields[i].mask_or_last;
  }
  return rule;
}

rte_acl_config acl_layout(const std::vector<Field>& fields, unsigned categories) {
  rte_acl_config layout{categories, static_cast<std::uint32_t>(fields.size()), {}, max_acl_memory};
  for (std::uint8_t i = 0, group = 0; const Field& field : fields) {
    if (i != 0 && field.offset % 4 == 0) ++group;
    layout.defs[i] = {field.type, field.size, i, group, static_cast<std::uint32_t>(field.offset)};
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

Result<Acl> Acl::build(std::span<const Rule> rules, IpFamily family,
                       config::InstructionSet instruction_set) {
  Acl acl;
  std::vector<AclEntry> entries;
  std::set<std::pair<bool, std::vector<Field>>> seen;
  for (RuleNumber number = 1; const Rule& rule : rules) {
    AclEntry entry{number++, rule.pattern.has_value(), fields_of(rule.match, family)};
    if (!rule.match.allows_family(family) || !seen.emplace(entry.has_pattern, entry.fields).second)
      continue;
    if (entry.has_pattern) acl.categories_ = RTE_ACL_RESULTS_MULTIPLIER;
    entries.push_back(std::move(entry));
  }
  if (entries.empty()) return acl;
  leave_out_unused(entries);
  const std::vector<Field>& fields = entries.front().fields;
  acl.reads_whole_keys_ = fields.back().offset >= offsetof(Key, vlan);

  // The name must be unique, or the library would return the existing context of that name.
  std::random_device random;
  const std::string name = fmt::format("segue-{:x}-{:x}", random(), random());
  const rte_acl_param parameters{name.c_str(), SOCKET_ID_ANY, sizeof(AclRule),
                                 static_cast<std::uint32_t>(entries.size())};
  acl.context_.reset(rte_acl_create(&parameters), rte_acl_free);
  std::vector<AclRule> all(entries.size());
  std::ranges::transform(entries, all.begin(), acl_rule);
  const rte_acl_config layout = acl_layout(fields, acl.categories_);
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
  if (!context_ || packets == 0) return;
  std::array<const std::uint8_t*, Burst::capacity> inputs;
  std::array<std::uint32_t, std::size_t{RTE_ACL_RESULTS_MULTIPLIER} * Burst::capacity> results;
  unsigned count = 0;
  for_each_packet(packets, [&](unsigned i) {
    inputs[count++] = reinterpret_cast<const std::uint8_t*>(&keys[i]);
  });
  const bool is_in_place = categories_ == 1 && (packets & (packets + 1)) == 0;
  rte_acl_classify_alg(context_.get(), inputs.data(),
                       is_in_place ? hits.plain.data() : results.data(), count, categories_,
                       static_cast<enum rte_acl_classify_alg>(algorithm_));
  if (is_in_place) return;
  const std::uint32_t* next = results.data();
  for_each_packet(packets, [&](unsigned i) {
    hits.plain[i] = next[0];
    if (categories_ != 1) hits.with_pattern[i] = next[1];
    next += categories_;
  });
}

}  // namespace segue::dataplane
