// The [classifier] section, apart from its DSCP table.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/classify/rule.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::config {

struct ClassifierRule {
  Rule rule{};
  std::optional<PolicyKey> policy{};  ///< It steers into this one, past routing.
  std::optional<Sid> service_sid{};
  std::string name{};

  friend bool operator==(const ClassifierRule&, const ClassifierRule&) = default;
};

/// What there is to classification besides the DSCP table.
struct Classification {
  bool is_needed = false;
  ClassifierSettings settings{};
  std::vector<ClassifierRule> rules{};

  friend bool operator==(const Classification&, const Classification&) = default;
};

}  // namespace segue::config
