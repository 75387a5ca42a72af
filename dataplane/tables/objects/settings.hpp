// The settings that can change while the engine runs.
#pragma once

#include <algorithm>

#include "lib/policy/liveness.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// Returns the value that replaces a packet's DSCP in Burst::dscp once the classifier has chosen
/// its forwarding class.
constexpr std::uint8_t given_class(ForwardingClass chosen) {
  return static_cast<std::uint8_t>(dscp_values + raw(chosen));
}

/// The content of ring::PutSettings, in a form without pointers.
struct Settings {
  Settings(const DscpTable& table, const Reflector& reflector)
      : reflector_interval_ms(reflector.min_interval_ms),
        is_admin_down(reflector.admin_down),
        discriminator_count(static_cast<std::uint8_t>(reflector.discriminators.size())) {
    std::ranges::copy(table, classes.begin());
    for (std::uint8_t i = 0; i < forwarding_classes; ++i)
      classes[given_class(ForwardingClass{i})] = ForwardingClass{i};
    std::ranges::copy(reflector.discriminators, discriminators.begin());
  }

  /// Indexed by DSCP, or by given_class().
  std::array<ForwardingClass, dscp_values + forwarding_classes> classes{};
  std::uint32_t reflector_interval_ms;
  bool is_admin_down;
  std::uint8_t discriminator_count;
  std::array<std::uint32_t, max_reflector_discriminators> discriminators{};
};

}  // namespace segue::dataplane
