#include "lib/classify/rule.hpp"

#include <netinet/in.h>

#include <algorithm>

#include "lib/base/utility.hpp"

namespace segue {

bool protocol_has_ports(unsigned protocol) {
  return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
}

bool Match::allows_family(IpFamily family) const {
  return (!source || source->address.family == family) &&
         (!destination || destination->address.family == family);
}

bool Match::overlaps(const Match& other) const {
  const auto intersect = Overloaded{
      [](const Prefix& a, const Prefix& b) {
        return a.contains(b.address) || b.contains(a.address);
      },
      [](const PortRange& a, const PortRange& b) { return a.first <= b.last && b.first <= a.last; },
      [](const auto& a, const auto& b) { return a == b; }};
  const auto all_intersect = [&](auto... fields) {
    return (
        (!(this->*fields) || !(other.*fields) || intersect(*(this->*fields), *(other.*fields))) &&
        ...);
  };
  return all_intersect(&Match::port, &Match::vlan, &Match::source_mac, &Match::destination_mac,
                       &Match::source, &Match::destination, &Match::protocol, &Match::source_port,
                       &Match::destination_port, &Match::dscp, &Match::fragment);
}

bool Rule::is_valid() const {
  const auto is_a_range = [](PortRange range) {
    return range.first != 0 && range.first <= range.last;
  };
  return raw(match.port.value_or(PortId{})) < max_ports && match.vlan < 4095 &&
         match.dscp < dscp_values && is_a_range(match.source_port.value_or(PortRange{})) &&
         is_a_range(match.destination_port.value_or(PortRange{})) &&
         raw(forwarding_class.value_or(ForwardingClass{})) < forwarding_classes &&
         (!pattern || (pattern->subject <= Pattern::Subject::host && !pattern->text.empty() &&
                       pattern->text.size() <= longest_pattern));
}

bool ClassifierSettings::is_valid() const {
  const auto is_a_table = [](const InterfaceClasses& table) {
    return table.field <= InterfaceClasses::Field::priority &&
           raw(std::ranges::max(table.classes)) < forwarding_classes;
  };
  return tables.size() <= max_class_tables && std::ranges::all_of(tables, is_a_table) &&
         std::ranges::max(outer_dscp) < dscp_values && flows >= min_flows && flows <= max_flows &&
         new_flows <= max_new_flows && flow_timeout != 0 && flow_timeout <= max_flow_timeout;
}

}  // namespace segue
