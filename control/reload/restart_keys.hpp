#pragma once

#include "control/headend.hpp"

namespace segue::control {

/// Fails if `wanted` differs from the running configuration in keys that a reload cannot change.
/// The error names each of those keys.
Result<> check_reloadable(const Headend& headend, const config::Config& wanted);

}  // namespace segue::control
