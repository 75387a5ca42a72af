#include "dataplane/classify/header_rules.hpp"

#include <algorithm>
#include <set>

namespace segue::dataplane {
namespace {

/// The fields that best distinguish rules come first.
std::vector<RuleField> fields_of(const Match& match, IpFamily family) {
  std::vector<RuleField> fields;
  const auto bits = [&](std::size_t offset, std::uint8_t size, std::uint32_t value,
                        std::uint32_t mask) {
    fields.push_back({RuleField::Kind::bits, size, offset, value, mask});
  };
  const auto prefix = [&](std::size_t offset, const std::optional<Prefix>& wanted) {
    const Prefix all = wanted.value_or(Prefix{});
    Reader in(all.address.octets);
    for (int done = 0; done < static_cast<int>(address_bits(family)); done += 32) {
      const int length = std::clamp(all.length - done, 0, 32);
      bits(offset + done / 8, 4, in.u32(),
           static_cast<std::uint32_t>(~std::uint64_t{0} << (32 - length)));
    }
  };
  const auto range = [&](std::size_t offset, const std::optional<PortRange>& wanted) {
    const PortRange all = wanted.value_or(PortRange{0, 0xffff});
    fields.push_back({RuleField::Kind::range, 2, offset, all.first, all.last});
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

/// Each group of four octets costs four lookup steps, so groups that no rule uses are left out.
void leave_out_unused(std::vector<HeaderRule>& entries) {
  // The ACL library needs the protocol and one group.
  std::set<std::size_t> used{offsetof(Key, protocol) / 4};
  for (const HeaderRule& entry : entries) {
    for (const RuleField& field : entry.fields) {
      if (!field.takes_any()) used.insert(field.offset / 4);
    }
  }
  if (used.size() == 1) used.insert(offsetof(Key, ports) / 4);
  for (HeaderRule& entry : entries)
    std::erase_if(entry.fields,
                  [&](const RuleField& field) { return !used.contains(field.offset / 4); });
}

}  // namespace

std::vector<HeaderRule> header_rules(std::span<const Rule> rules, IpFamily family) {
  std::vector<HeaderRule> entries;
  std::set<std::pair<bool, std::vector<RuleField>>> seen;
  for (RuleNumber number = 1; const Rule& rule : rules) {
    HeaderRule entry{number++, rule.pattern.has_value(), fields_of(rule.match, family)};
    if (rule.match.allows_family(family) && seen.emplace(entry.has_pattern, entry.fields).second)
      entries.push_back(std::move(entry));
  }
  leave_out_unused(entries);
  return entries;
}

}  // namespace segue::dataplane
