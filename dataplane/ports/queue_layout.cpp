#include "dataplane/ports/queue_layout.hpp"

#include <algorithm>
#include <bit>

namespace segue::dataplane {

std::vector<QueueLayout> queue_layouts(const QueueLimits& device,
                                       std::optional<std::uint16_t> configured, unsigned workers) {
  const auto count = [&](std::uint16_t preset, std::uint16_t most) {
    const unsigned wanted = configured.value_or(std::max<unsigned>(workers, preset));
    return static_cast<std::uint16_t>(std::min<unsigned>(wanted, most));
  };
  const QueueLayout best{count(device.preset_rx, device.can_spread ? device.max_rx : 1),
                         count(device.preset_tx, device.max_tx)};
  std::vector<QueueLayout> layouts;
  if (device.can_steer && best.rx < device.max_rx) layouts.push_back({best.rx, best.tx, true});
  layouts.push_back(best);
  if (configured || device.preset_rx != 0) return layouts;
  for (auto fewer = std::max(best.rx, best.tx); fewer > 1;) {
    fewer = std::bit_floor(--fewer);
    layouts.push_back({std::min(best.rx, fewer), std::min(best.tx, fewer)});
  }
  return layouts;
}

}  // namespace segue::dataplane
