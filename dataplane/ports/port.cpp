#include "dataplane/ports/port.hpp"

#include <net/if.h>

#include "dataplane/dpdk/log.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"
#include "lib/host/devices.hpp"

namespace segue::dataplane {

Result<std::unique_ptr<Port>> Port::open(const config::DataplaneConfig& config, PortId id,
                                         unsigned workers) {
  std::unique_ptr<Port> self(new Port(config, id));
  return self->probe().and_then([&] { return self->choose_queues(workers); }).map([&] {
    const Device& device = *self->device_;
    self->mac_ = self->settings_.mac.value_or(device.own_mac());
    self->numa_node_ = device.rings().numa_node;
    self->leaves_checksums_unfinished_ =
        device.driver().leaves_checksums_unfinished || self->kernel_link_ != nullptr;
    self->driver_ = &device.driver();
    return std::move(self);
  });
}

Port::Port(const config::DataplaneConfig& config, PortId id) : settings_(config.ports[raw(id)]) {
  for (const config::Interface& each : config.interfaces) {
    if (each.port == id && each.vlan != 0) vlans_.push_back(each.vlan);
  }
}

Port::~Port() { close(); }

Result<> Port::probe() {
  auto device = Device::probe(settings_, [this](Device::Event event) { on_device_event(event); });
  if (!device) return tl::unexpected(device.error());
  device_ = std::move(*device);
  if (const std::string name = host::kernel_interface(settings_.device); !name.empty()) {
    const unsigned index = device_->kernel_index();
    kernel_link_ =
        std::make_unique<KernelLink>(name, index != 0 ? index : if_nametoindex(name.c_str()));
    kernel_link_->require_mtu(settings_.mtu);
    if (!device_->driver().attaches_xdp) kernel_link_->make_peer_segment();
    kernel_link_->require_gro_off();
    if (device_->driver().hides_overflows) kernel_link_->watch_packet_sockets();
  }
  return {};
}

Result<> Port::choose_queues(unsigned workers) {
  const QuietDpdk quiet;
  const QueueLimits limits = device_->queue_limits();
  const std::vector<QueueLayout> layouts = queue_layouts(limits, settings_.queues, workers);
  Result<> outcome;
  for (const QueueLayout& layout : layouts) {
    queues_ = layout;
    if (outcome = device_->configure(layout); outcome) break;
  }
  if (!outcome) {
    return fail("the device refuses {} with an MTU of {}: {}; change `queues` or `mtu`",
                counted(layouts.front().rx, "queue"), settings_.mtu,
                quiet.first_error().empty() ? outcome.error() : quiet.first_error());
  }
  if (!limits.can_spread && workers > 1 && !settings_.software_rss) {
    log::info(
        "port \"{}\" has no RSS, so one worker forwards all its traffic; set `software-rss` to "
        "share it",
        escape(settings_.name));
  } else if (queues_.rx < layouts.front().rx) {
    log::info("port \"{}\" refuses {} receive queues, and has {}", escape(settings_.name),
              layouts.front().rx, queues_.rx);
  }
  return {};
}

Result<> Port::start(rte_mempool* shared, const std::optional<PoolShape>& own) {
  shared_ = shared;
  own_shape_ = own;
  Result<> outcome = start_device();
  if (outcome || !queues_.has_control_queue) return outcome;
  log::info("port \"{}\" does without a control queue: {}", escape(settings_.name),
            outcome.error());
  queues_.has_control_queue = false;
  close();
  return reopen();
}

Result<> Port::start_device() {
  return receiving_pool()
      .and_then([&](rte_mempool* pool) { return device_->start(pool, mac_); })
      .and_then([&] {
        return device_->keep_rss_off_the_control_queue().map_error(
            [](const std::string& cause) { return "the device refuses an RSS table: " + cause; });
      })
      .map([&] {
        spreading_ = device_->hash_tunnel_flows();
        if (own_shape_) own_pools_.back().kept = own_pools_.back().pool.in_use();
        if (kernel_link_) kernel_link_->require_current_rx_filter();
        const Result<> tagged = device_->receive_vlans(vlans_);
        vlan_error_ = tagged ? "" : tagged.error();
        if (has_tap_) receive_host_multicast();
        const std::scoped_lock held(event_mutex_);
        if (device_->has_link_interrupts()) interrupt_device_ = device_.get();
        gate_.receiving = device_->id();
      });
}

/// The pool of an earlier device is freed once none of its packets is waiting in another port.
Result<rte_mempool*> Port::receiving_pool() {
  if (!own_shape_) return shared_;
  std::erase_if(own_pools_, [](const OwnPool& each) { return each.pool.in_use() <= each.kept; });
  return BufferPool::create(*own_shape_).map([&](BufferPool pool) {
    return own_pools_.emplace_back(OwnPool{std::move(pool)}).pool.get();
  });
}

void Port::enable_tap() {
  if (std::exchange(has_tap_, true)) return;
  suppresses_linux_replies_ = kernel_link_ && !kernel_link_->has_addresses();
  receive_host_multicast();
}

void Port::receive_host_multicast() {
  filters_multicast_ = !device_->receive_all_multicast();
  if (kernel_link_) kernel_link_->require_all_multicast();
  if (suppresses_linux_replies_) kernel_link_->require_no_replies();
}

/// If a device refuses packets by itself while its link is down, the workers always send to it. No
/// packet is then lost between the link coming up and the next poll of its state.
void Port::set_link(bool is_up) {
  const std::uint16_t open = gate_.receiving;
  const std::uint16_t sending = is_up || driver_->refuses_when_down ? open : PortGate::closed;
  // The workers read the gate for every burst, so it is written only when it changes.
  if (gate_.is_up != is_up) gate_.is_up = is_up;
  if (gate_.sending != sending) gate_.sending = sending;
}

void Port::close_gate() {
  const std::scoped_lock held(event_mutex_);
  interrupt_device_ = nullptr;
  gate_.receiving = gate_.sending = PortGate::closed;
}

void Port::close() {
  close_gate();
  device_.reset();
  kernel_link_.reset();
  const std::scoped_lock held(event_mutex_);
  failure_.reset();
}

Result<> Port::reopen() {
  const std::string name = host::kernel_interface(settings_.device);
  if (!name.empty() && if_nametoindex(name.c_str()) == 0) return fail("there is no {}", name);
  return probe()
      .and_then([&] {
        return device_->configure(queues_).map_error([&](const std::string& cause) {
          return fmt::format("the device refuses the {} that it had: {}",
                             counted(queues_.all_rx(), "queue"), cause);
        });
      })
      .and_then([&] { return start_device(); })
      .or_else([&](const std::string&) { close(); });
}

void Port::on_failure(std::function<void()> listener) {
  const std::scoped_lock held(event_mutex_);
  listener_ = std::move(listener);
}

std::optional<Device::Event> Port::failure() const {
  const std::scoped_lock held(event_mutex_);
  return failure_;
}

void Port::on_device_event(Device::Event event) {
  const std::scoped_lock held(event_mutex_);
  if (event != Device::Event::link) {
    failure_ = event;
  } else if (interrupt_device_ == nullptr || interrupt_device_->link().is_up) {
    return;
  }
  if (listener_) listener_();
}

}  // namespace segue::dataplane
