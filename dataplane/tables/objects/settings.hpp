#pragma once

#include <algorithm>

#include "lib/policy/liveness.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// What stands in a packet's DSCP column once the classifier has chosen its class.
constexpr std::uint8_t given_class(ForwardingClass chosen) {
  return static_cast<std::uint8_t>(dscp_values + raw(chosen));
}

/// ring::PutSettings, without pointers.
struct Settings {
  Settings(const DscpTable& table, const Reflector& reflector)
      : reflector_interval_ms(reflector.least_interval_ms),
        is_admin_down(reflector.admin_down),
        discriminator_count(static_cast<std::uint8_t>(reflector.discriminators.size())) {
    std::ranges::copy(table, classes.begin());
    for (std::uint8_t i = 0; i < forwarding_classes; ++i)
      classes[given_class(ForwardingClass{i})] = ForwardingClass{i};
    std::ranges::copy(reflector.discriminators, discriminators.begin());
  }

  std::array<ForwardingClass, dscp_values + forwarding_classes>
      classes{};  ///< By DSCP, or given class.
  std::uint32_t reflector_interval_ms;
  bool is_admin_down;
  std::uint8_t discriminator_count;
  std::array<std::uint32_t, max_reflector_discriminators> discriminators{};
};

}  // namespace segue::dataplane
