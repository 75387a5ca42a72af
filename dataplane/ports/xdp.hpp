#pragma once

#include "lib/base/file.hpp"

namespace segue::dataplane {

/// Gives a Linux interface an XDP program that passes every frame. It stays for as long as the
/// descriptor is open, and `ip link` cannot take it off.
Result<Descriptor> attach_passing_program(unsigned interface);

}  // namespace segue::dataplane
