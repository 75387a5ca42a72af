// The [classifier] section, apart from its DSCP table.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/classify/rule.hpp"
#include "lib/policy/candidate_path.hpp"
#include "lib/srv6/service.hpp"

namespace segue::config {

struct ClassifierRule {
  Rule rule{};
  /// Steers matching packets into this policy, overriding their route.
  std::optional<PolicyKey> policy{};
  std::optional<Sid> service_sid{};
  SidExtent service_extent{};
  std::string name{};

  friend bool operator==(const ClassifierRule&, const ClassifierRule&) = default;
};

/// The classifier's configuration, apart from the global DSCP table.
struct Classification {
  /// False if the DSCP table alone is enough, so no classifier is installed.
  bool is_needed = false;
  ClassifierSettings settings{};
  std::vector<ClassifierRule> rules{};

  friend bool operator==(const Classification&, const Classification&) = default;
};

}  // namespace segue::config
