// segue-control's part in a reload. reloader.hpp has the supervisor's part.
#pragma once

#include "control/bgp/session/speaker.hpp"
#include "control/headend.hpp"

namespace segue::control {

/// Replaces `running`, which is the headend's configuration, with `wanted`, and reconfigures the
/// headend and the BGP speaker. On failure, nothing has changed.
Result<> apply_reload(config::Config& running, config::Config wanted, Headend& headend,
                      bgp::Speaker& speaker);

}  // namespace segue::control
