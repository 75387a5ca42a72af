#include "control/reload/apply.hpp"

#include "control/reload/restart_keys.hpp"

namespace segue::control {

Result<> apply_reload(config::Config& running, config::Config wanted, Headend& headend,
                      bgp::Speaker& speaker) {
  if (auto checked = check_reloadable(headend, wanted); !checked) return checked;
  if (auto checked = bgp::Speaker::check(wanted.bgp); !checked) return checked;
  std::vector<bgp::PeerIndex> to_refresh;
  speaker.reconfigure(wanted.node, wanted.bgp, [&] {
    to_refresh = headend.reconfigure(std::exchange(running, std::move(wanted)));
  });
  for (const bgp::PeerIndex peer : to_refresh) speaker.request_routes(peer);
  return {};
}

}  // namespace segue::control
