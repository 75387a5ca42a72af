// Attaches a pass-all XDP program, which makes a veth's peer segment its TCP traffic.
#pragma once

#include "lib/base/file.hpp"

namespace segue::dataplane {

/// The program stays on the Linux interface for as long as the returned descriptor is open, and `ip
/// link` cannot remove it.
Result<Descriptor> attach_passing_program(unsigned interface);

}  // namespace segue::dataplane
