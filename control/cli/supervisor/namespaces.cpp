#include "control/cli/common/commands.hpp"
#include "lib/base/format.hpp"
#include "lib/config/config.hpp"
#include "lib/config/reader/load.hpp"
#include "lib/host/namespace.hpp"

namespace segue::cli {

Result<> make_namespaces(const std::string& file) {
  const auto config = config::load(file, config::Role::headend);
  if (!config) return tl::unexpected(config.error());
  for (const config::Interface& interface : config->interfaces) {
    const std::string& netns = config->vrfs[raw(interface.vrf)].netns;
    if (interface.tap.empty() || netns.empty()) continue;
    if (const auto made = host::ensure_namespace(netns); !made)
      return fail("segue: {}", made.error());
  }
  return {};
}

}  // namespace segue::cli
