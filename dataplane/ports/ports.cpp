#include "dataplane/ports/ports.hpp"

#include "dataplane/ports/device_string.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/host/devices.hpp"

namespace segue::dataplane {
namespace {

tl::unexpected<std::string> fail_for(const config::Port& port, const std::string& cause) {
  return fail("port \"{}\": {}", escape(port.name), cause);
}

}  // namespace

BufferPlan Ports::estimate_buffers(const config::DataplaneConfig& config, unsigned workers) {
  std::vector<PortRings> rings;
  for (const config::Port& port : config.ports) {
    const auto nic = host::PciDevice::named(port.device);
    const auto queues = port.queues.value_or(std::max(workers, preset_queues(port.device)));
    const unsigned size = std::max<unsigned>(port.descriptors, zero_copy_ring_size(port.device));
    rings.push_back({nic ? &host::Driver::of(*nic) : &host::Driver::named(port.device),
                     {queues, queues, nic.has_value()},
                     size,
                     size,
                     size_for(port.device, port.mtu).frame_room,
                     nic ? nic->numa_node() : std::nullopt,
                     port.software_rss,
                     zero_copy_ring_size(port.device) != 0});
  }
  return plan_buffers(rings, workers);
}

Result<std::unique_ptr<Ports>> Ports::open(const config::DataplaneConfig& config,
                                           unsigned workers) {
  std::unique_ptr<Ports> self(new Ports);
  std::vector<PortRings> rings;
  for (std::size_t i = 0; i < config.ports.size(); ++i) {
    auto port = Port::open(config, static_cast<PortId>(i), workers);
    if (!port) return fail_for(config.ports[i], port.error());
    rings.push_back(self->ports_.emplace_back(std::move(*port))->device()->rings());
  }
  const BufferPlan plan = plan_buffers(rings, workers);
  for (const PoolShape& shape : plan.shared) {
    auto pool = BufferPool::create(shape);
    if (!pool) return tl::unexpected(pool.error());
    self->pools_.push_back(std::move(*pool));
  }
  for (std::size_t i = 0; i < config.ports.size(); ++i) {
    const auto& [shared, own] = plan.ports[i];
    if (const auto started = self->ports_[i]->start(self->pools_[shared].get(), own); !started)
      return fail_for(config.ports[i], started.error());
  }
  return self;
}

Ports::~Ports() {
  for (const auto& port : ports_) port->close();
}

}  // namespace segue::dataplane
