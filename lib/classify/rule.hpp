// Rules and settings for multi-field classification (RFC 9256, sections 8.6 and 8.7), shared by the
// control and data planes.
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

/// An inclusive range of TCP, UDP or SCTP ports. It never includes 0, because port 0 stands for a
/// packet whose ports cannot be read.
struct PortRange {
  std::uint16_t first = 1;
  std::uint16_t last = 65535;

  bool contains(std::uint16_t port) const { return first <= port && port <= last; }
  friend bool operator==(const PortRange&, const PortRange&) = default;
};

/// The header fields that a rule matches. A field that is not set matches any value.
struct Match {
  /// Whether the source and destination prefixes, where set, belong to this IP version.
  bool allows_family(IpFamily family) const;

  /// Whether some packet could match both.
  bool overlaps(const Match& other) const;

  std::optional<PortId> port{};
  std::optional<std::uint16_t> vlan{};  ///< 0 matches untagged frames.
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

/// A pattern that a rule matches against the first octets of a flow.
struct Pattern {
  enum class Subject : std::uint8_t { payload, host };

  Subject subject = Subject::payload;
  /// A regular expression for a payload. For a host, a name in which `*` is a wildcard.
  std::string text;

  friend bool operator==(const Pattern&, const Pattern&) = default;
};

struct Rule {
  bool is_valid() const;

  Match match{};
  std::optional<Pattern> pattern{};
  std::optional<ForwardingClass> forwarding_class{};
  bool drops = false;

  friend bool operator==(const Rule&, const Rule&) = default;
};

/// A classification table for a set of interfaces. It applies when no rule sets a packet's class.
struct InterfaceClasses {
  enum class Field : std::uint8_t { dscp, priority };

  Field field = Field::dscp;
  DscpTable classes{};  ///< Indexed by the value of `field`.
  std::vector<InterfaceId> interfaces{};

  friend bool operator==(const InterfaceClasses&, const InterfaceClasses&) = default;
};

/// Everything in the classifier's configuration except its rules.
struct ClassifierSettings {
  static constexpr std::uint32_t min_flows = 64;
  static constexpr std::uint32_t max_flows = 1 << 24;
  static constexpr std::uint16_t max_flow_timeout = 3600;
  static constexpr std::uint32_t max_new_flows = 100'000'000;

  bool is_valid() const;

  std::vector<InterfaceClasses> tables{};
  /// Indexed by forwarding class. Where an entry is not set, the inner DSCP is copied.
  std::array<std::optional<std::uint8_t>, forwarding_classes> outer_dscp{};
  std::uint32_t flows = 1 << 19;      ///< The size of each lcore's flow table.
  std::uint32_t new_flows = 200'000;  ///< Per second, for each lcore.
  std::uint16_t flow_timeout = 120;   ///< In seconds.
  bool offloads = true;

  friend bool operator==(const ClassifierSettings&, const ClassifierSettings&) = default;
};

bool protocol_has_ports(unsigned protocol);

}  // namespace segue
