// The stage that gives packets a class, a policy or a drop by their interface and by rules. It is
// built whole, away from the lcores, and never changes. Where there is none, the DSCP decides.
#pragma once

#include "dataplane/classify/inspector.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

/// A rule, with what the ring's ids stand for.
struct StagedRule {
  Rule rule;
  std::uint16_t counter = 0;
  Slot target = 0;  ///< 0 if it does not steer.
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

  /// It may take seconds, on any thread. Flows keep the verdicts that `earlier` gave them.
  static Result<std::shared_ptr<const Classifier>> compile(const Plan& plan,
                                                           const Classifier* earlier);

  /// For packets that have been routed.
  void classify(Burst& burst, PortId port, const Context& context, unsigned worker,
                Hits& hits) const;

  /// Drops the VRFs' packets that a rule has steered, and that would enter the core's own table:
  /// they have no service SID, and the policy has given them no segment list.
  static void keep_vrfs_apart(Burst& burst, const Hits& hits, const Tables& tables);

  /// Once the classes are final.
  void set_outer_dscp(Burst& burst, const Tables& tables) const;

  std::span<const Rule> rules() const { return rules_; }
  const ClassifierSettings& settings() const { return settings_; }
  std::uint32_t generation() const { return generation_; }

  /// From now on, the marks of this generation that the port gives are taken at their word.
  void trust_marks(PortId port) const {
    __atomic_fetch_or(&marking_ports_, 1U << raw(port), __ATOMIC_RELAXED);
  }

 private:
  /// What a rule does.
  struct Effect {
    std::uint8_t given_class = 0;  ///< As given_class() has it; or 0.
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
  std::vector<Effect> effects_{1};                 ///< By number.
  std::vector<const InterfaceClasses*> table_of_;  ///< By interface.
  std::array<Acl, 2> acls_;                        ///< By family.
  std::optional<Inspector> inspector_;
  bool reads_whole_keys_ = false;
  bool sets_outer_dscp_ = false;
  mutable std::uint32_t marking_ports_ = 0;
};

}  // namespace segue::dataplane
