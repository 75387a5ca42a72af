// The classify stage. It gives packets a forwarding class, a policy or a drop, by per-interface
// tables and by rules. A classifier is built off the lcores, and is replaced whole, never edited.
// Without one, the DSCP decides the class.
#pragma once

#include <variant>

#include "dataplane/classify/acl.hpp"
#include "dataplane/classify/inspector.hpp"
#include "dataplane/classify/rule_blocks.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

/// A rule whose target ID from the ring has been resolved to a slot.
struct StagedRule {
  Rule rule;
  std::uint16_t counter = 0;
  Slot target = 0;  ///< 0 if the rule does not steer.
};

class Classifier : Pinned {
 public:
  struct Plan {
    ClassifierSettings settings;
    std::vector<StagedRule> rules;
    std::uint32_t generation = 0;
    std::size_t interfaces = 0;
    unsigned workers = 1;
    config::InstructionSet instruction_set{};
  };

  /// Any thread may call this, and it may take seconds. Flows keep the rules that they matched
  /// under `earlier`.
  static Result<std::shared_ptr<const Classifier>> compile(const Plan& plan,
                                                           const Classifier* earlier);

  /// The packets must have been routed.
  void classify(Burst& burst, PortId port, const Context& context, unsigned worker,
                Hits& hits) const;

  /// Drops a VRF's packet that a rule has steered, if it has neither a service SID nor a segment
  /// list from the policy. Such a packet would leak into the core's routing table.
  static void drop_vrf_leaks(Burst& burst, const Hits& hits, const Tables& tables);

  /// Call this after the forwarding classes are final.
  void set_outer_dscp(Burst& burst, const Tables& tables) const;

  std::span<const Rule> rules() const { return rules_; }
  const ClassifierSettings& settings() const { return settings_; }
  std::uint32_t generation() const { return generation_; }

  /// From now on, a mark of this generation from the port's NIC replaces the search of the rules.
  void trust_marks(PortId port) const {
    __atomic_fetch_or(&marking_ports_, 1U << raw(port), __ATOMIC_RELAXED);
  }

 private:
  /// The action of a rule.
  struct Effect {
    std::uint8_t given_class = 0;  ///< A given_class() value, or 0 to keep the class.
    std::uint16_t counter = 0;
    Slot target = 0;
  };

  Classifier(const Plan& plan, const Classifier* earlier);

  PacketSet take_marks(const Burst& burst, PacketSet packets, Hits& hits) const;
  void search(const Burst& burst, PacketSet packets, PortId port, Hits& hits,
              const Context& context, unsigned worker) const;
  void apply_tables(Burst& burst) const;
  void apply_rules(Burst& burst, Hits& hits, const Context& context) const;

  ClassifierSettings settings_;
  std::vector<Rule> rules_;
  std::uint32_t generation_;
  std::vector<Effect> effects_{1};                 ///< Indexed by rule number.
  std::vector<const InterfaceClasses*> table_of_;  ///< Indexed by interface.
  /// Indexed by IP family. Empty if no rule applies to the family.
  std::array<std::variant<std::monostate, RuleBlocks, Acl>, 2> matchers_;
  std::optional<Inspector> inspector_;
  bool reads_whole_keys_ = false;
  bool sets_outer_dscp_ = false;
  mutable std::uint32_t marking_ports_ = 0;
};

}  // namespace segue::dataplane
