// Classification by any field (RFC 9256, sections 8.6 and 8.7), in the terms that both planes use.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/net/port.hpp"
#include "lib/policy/terms.hpp"

namespace segue {

inline constexpr unsigned max_rules = 16384;
inline constexpr unsigned max_rule_counters = 2 * max_rules;
inline constexpr unsigned max_class_tables = 256;
inline constexpr unsigned longest_pattern = 1024;

/// It starts at 1 or above: a packet whose ports cannot be read is taken to have port 0.
struct PortRange {
  std::uint16_t first = 1;
  std::uint16_t last = 65535;

  bool contains(std::uint16_t port) const { return first <= port && port <= last; }
  friend bool operator==(const PortRange&, const PortRange&) = default;
};

/// What a rule asks of a packet's headers. A field that is not set takes any.
struct Match {
  bool suits(IpFamily family) const;

  /// Whether some packet could match both.
  bool overlaps(const Match& other) const;

  std::optional<PortId> port{};
  std::optional<std::uint16_t> vlan{};  ///< 0 for none.
  std::optional<MacAddress> source_mac{};
  std::optional<MacAddress> destination_mac{};
  std::optional<Prefix> source{};
  std::optional<Prefix> destination{};
  std::optional<std::uint8_t> protocol{};
  std::optional<PortRange> source_port{};
  std::optional<PortRange> destination_port{};
  std::optional<std::uint8_t> dscp{};
  std::optional<bool> fragment{};

  friend bool operator==(const Match&, const Match&) = default;
};

/// What a rule asks of a flow's first octets.
struct Pattern {
  enum class Subject : std::uint8_t { payload, host };

  Subject subject = Subject::payload;
  std::string text;  ///< A regular expression; or a name, in which a star stands for any run.

  friend bool operator==(const Pattern&, const Pattern&) = default;
};

struct Rule {
  bool is_sound() const;

  Match match{};
  std::optional<Pattern> pattern{};
  std::optional<ForwardingClass> forwarding_class{};
  bool drops = false;

  friend bool operator==(const Rule&, const Rule&) = default;
};

/// How some interfaces class the packets for which no rule does.
struct InterfaceClasses {
  enum class Field : std::uint8_t { dscp, priority };

  Field field = Field::dscp;
  DscpTable classes{};  ///< By the value of that field.
  std::vector<InterfaceId> interfaces{};

  friend bool operator==(const InterfaceClasses&, const InterfaceClasses&) = default;
};

/// All of a classifier but its rules.
struct ClassifierSettings {
  static constexpr std::uint32_t least_flows = 64;
  static constexpr std::uint32_t most_flows = 1 << 24;
  static constexpr std::uint16_t longest_flow_timeout = 3600;
  static constexpr std::uint32_t most_new_flows = 100'000'000;

  bool is_sound() const;

  std::vector<InterfaceClasses> tables{};
  std::array<std::optional<std::uint8_t>, forwarding_classes> outer_dscp{};  ///< By class.
  std::uint32_t flows = 1 << 19;      ///< In each lcore, as is the rate.
  std::uint32_t new_flows = 200'000;  ///< A second.
  std::uint16_t flow_timeout = 120;   ///< In seconds.
  bool offloads = true;

  friend bool operator==(const ClassifierSettings&, const ClassifierSettings&) = default;
};

bool protocol_has_ports(unsigned protocol);

}  // namespace segue
