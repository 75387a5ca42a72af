#include "lib/ring/classifier_codec.hpp"

#include <tuple>

namespace segue::ring {
namespace {

constexpr std::uint8_t dscp_is_copied = 0xff;

/// Calls `visit` with each optional field of a rule, in the order of the presence bits.
void for_each_field(auto& command, auto visit) {
  auto& match = command.rule.match;
  std::apply([&](auto&... fields) { (visit(fields), ...); },
             std::tie(match.port, match.vlan, match.source_mac, match.destination_mac, match.source,
                      match.destination, match.protocol, match.source_port, match.destination_port,
                      match.dscp, match.fragment, command.rule.forwarding_class, command.target,
                      command.rule.pattern));
}

constexpr std::uint16_t rule_fields = 0x3fff;
constexpr std::uint16_t rule_drops = 0x8000;

}  // namespace

void put(Writer& out, const Prefix& prefix) {
  out.u8(prefix.address.family == IpFamily::ipv4 ? 4 : 6).u8(prefix.length);
  out.bytes(prefix.address.octets);
}
bool get(Reader& in, Prefix& prefix) {
  const std::uint8_t version = in.u8();
  prefix.length = in.u8();
  prefix.address = {version == 4 ? IpFamily::ipv4 : IpFamily::ipv6, in.array<16>()};
  return (version == 4 || version == 6) && prefix.length <= prefix.address.bits() &&
         prefix == Prefix::of(prefix.address, prefix.length);
}

void put(Writer& out, const StageRule& command) {
  unsigned present = command.rule.drops ? rule_drops : 0;
  for_each_field(
      command, [&, bit = 0](const auto& field) mutable { present |= (field ? 1U : 0U) << bit++; });
  out.u16(command.position).u16(command.counter).u16(static_cast<std::uint16_t>(present));
  const Overloaded write{
      [&](const Prefix& prefix) { put(out, prefix); },
      [&](const MacAddress& mac) { out.bytes(mac.octets); },
      [&](const PortRange& range) { out.u16(range.first).u16(range.last); },
      [&](const TargetId& id) { out.u32(id.index); },
      [&](const Pattern& pattern) {
        out.u8(raw(pattern.subject)).bytes(Bytes(pattern.text.begin(), pattern.text.end()));
      },
      [&](const std::uint16_t& number) { out.u16(number); },
      [&](const auto& octet) { out.u8(static_cast<std::uint8_t>(octet)); }};
  for_each_field(command, [&](const auto& field) {
    if (field) write(*field);
  });
}

bool get(Reader& in, StageRule& command) {
  command.position = in.u16();
  command.counter = in.u16();
  const std::uint16_t present = in.u16();
  command.rule.drops = (present & rule_drops) != 0;
  bool is_valid = (present & ~(rule_fields | rule_drops)) == 0;
  const Overloaded read{[&](Prefix& prefix) { is_valid &= get(in, prefix); },
                        [&](MacAddress& mac) { mac = {in.array<6>()}; },
                        [&](PortRange& range) { range = {in.u16(), in.u16()}; },
                        [&](TargetId& id) { id = {in.u32()}; },
                        [&](Pattern& pattern) {
                          pattern.subject = Pattern::Subject{in.u8()};
                          std::ranges::copy(in.rest(), std::back_inserter(pattern.text));
                        },
                        [&](std::uint16_t& number) { number = in.u16(); },
                        [&]<typename Octet>(Octet& octet) { octet = static_cast<Octet>(in.u8()); }};
  for_each_field(command, [&, bit = 0](auto& field) mutable {
    if ((present >> bit++ & 1) != 0) read(field.emplace());
  });
  return is_valid;
}

void put(Writer& out, const PutClassifier& command) {
  out.u16(command.rules);
  if (!command.settings) return;
  const ClassifierSettings& settings = *command.settings;
  out.u32(settings.flows)
      .u32(settings.new_flows)
      .u16(settings.flow_timeout)
      .u8(settings.offloads ? 1 : 0);
  for (const auto& dscp : settings.outer_dscp) out.u8(dscp.value_or(dscp_is_copied));
  for (const InterfaceClasses& table : settings.tables) {
    out.u8(raw(table.field));
    for (const ForwardingClass each : table.classes) out.u8(raw(each));
    out.with_length(2, [&] {
      for (const InterfaceId id : table.interfaces) out.u16(raw(id));
    });
  }
}

bool get(Reader& in, PutClassifier& command) {
  command.rules = in.u16();
  if (in.empty()) return true;
  ClassifierSettings& settings = command.settings.emplace(
      ClassifierSettings{.flows = in.u32(), .new_flows = in.u32(), .flow_timeout = in.u16()});
  const std::uint8_t flags = in.u8();
  settings.offloads = flags != 0;
  for (auto& dscp : settings.outer_dscp) {
    if (const std::uint8_t value = in.u8(); value != dscp_is_copied) dscp = value;
  }
  while (!in.empty()) {
    InterfaceClasses& table =
        settings.tables.emplace_back(InterfaceClasses{InterfaceClasses::Field{in.u8()}});
    for (ForwardingClass& each : table.classes) each = ForwardingClass{in.u8()};
    Reader ids(in.take(in.u16()));
    while (!ids.empty()) table.interfaces.push_back(InterfaceId{ids.u16()});
    if (!ids.ok()) return false;
  }
  return flags <= 1;
}

}  // namespace segue::ring
