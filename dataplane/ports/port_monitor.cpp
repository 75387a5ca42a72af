#include "dataplane/ports/port_monitor.hpp"

#include <rte_lcore.h>
#include <rte_timer.h>

#include "dataplane/dpdk/log.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"
#include "lib/host/devices.hpp"

namespace segue::dataplane {
namespace {

using namespace std::chrono_literals;

/// Links with interrupts are polled too: ixgbe notes a link loss at once, but raises the event 4 s
/// later.
constexpr auto link_interval = 10ms;
constexpr auto counters_interval = 100ms;
constexpr auto settings_interval = 250ms;
constexpr auto reopening_interval = 500ms;
constexpr auto link_up_timeout = 2s;

constexpr const char* no_carrier = "no carrier";

/// Returns true at most once in each interval, and then advances `due`.
bool is_due(std::chrono::steady_clock::time_point& due, std::chrono::steady_clock::time_point now,
            std::chrono::milliseconds interval) {
  if (now < due) return false;
  due = now + interval;
  return true;
}

}  // namespace

PortMonitor::PortMonitor(Engine& engine, Port& port, PortId id, Taps& taps)
    : engine_(engine),
      port_(port),
      id_(id),
      taps_(taps),
      status_(engine.stats().header().ports[raw(id)]),
      name_(fmt::format("port \"{}\"", escape(port.settings().name))),
      is_nic_(host::PciDevice::named(port.settings().device).has_value()),
      queues_(engine.stats().workers()) {
  status_.mac = port.mac();
  status_.rx_queues = port.queues().rx;
  status_.tx_queues = port.queues().tx;
  adopt_device();
  read_link();
  check_settings();
  // Mark the link down without waiting for the monitor thread, which may be blocked in a call to
  // the failed device.
  port_.on_failure([this] {
    port_.set_link(false);
    engine_.set_link(id_, false);
    store_release(status_.link_up, false);
  });
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

PortMonitor::~PortMonitor() { port_.on_failure(nullptr); }

void PortMonitor::set_classifier(std::shared_ptr<const Classifier> classifier) {
  const std::scoped_lock held(classifier_mutex_);
  classifier_ = std::move(classifier);
}

void PortMonitor::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), fmt::format("segue-port{}", raw(id_)).c_str());
  // A driver's timers belong to the lcore that started the device. After a reset, that is this
  // thread.
  const bool is_an_lcore = port_.driver().needs_timers && rte_thread_register() == 0;
  while (!stop.stop_requested()) {
    if (is_an_lcore) rte_timer_manage();
    if (port_.device() == nullptr) reopen_device(Clock::now());
    const bool has_more = port_.device() != nullptr && watch_device(Clock::now());
    if (!has_more) std::this_thread::sleep_for(link_interval);
  }
  if (is_an_lcore) rte_thread_unregister();
}

/// Returns true if more work is ready, so that the thread should not sleep.
bool PortMonitor::watch_device(Clock::time_point now) {
  if (port_.failure() == Device::Event::recovering) {
    publish_link("the driver is recovering the device");
    return false;
  }
  std::string cause = find_failure();
  if (cause.empty()) read_link();
  const bool is_link_expected = has_had_link_ || now >= opened_ + link_up_timeout;
  if (cause.empty() && port_.driver().resets_silently && is_link_expected) cause = why_down_;
  if (!cause.empty()) {
    close_device(cause);
    return false;
  }
  if (is_due(counters_due_, now, counters_interval)) {
    read_counters();
    check_transmit_queues(now);
  }
  if (port_.filters_multicast() && now >= multicast_due_) update_multicast(now);
  if (is_due(settings_due_, now, settings_interval)) check_settings();
  const auto classifier = [this] {
    const std::scoped_lock held(classifier_mutex_);
    return classifier_;
  };
  const bool has_more = spread_by_label();
  return offload_->follow(classifier()) || has_more;
}

/// Returns true if more flows are to be installed or removed.
bool PortMonitor::spread_by_label() {
  if (!label_spreading_) return false;
  const LabelSpreading::State state = label_spreading_->advance();
  if (state == LabelSpreading::State::installing) return true;
  if (state == LabelSpreading::State::installed) status_.spreading = stats::Spreading::flow_label;
  label_spreading_.reset();
  return false;
}

/// Returns why the device must be closed, or an empty string.
std::string PortMonitor::find_failure() const {
  const auto event = port_.failure();
  if (event == Device::Event::removed) return "the device was removed";
  if (event == Device::Event::reset) return "the device asked to be reset";
  if (const KernelLink* link = port_.kernel_link(); link != nullptr && link->is_gone())
    return fmt::format("{} was deleted, renamed or moved", link->name());
  // A virtual device stalls because of its peer, so a reset would not help.
  if (has_stalled_ && is_nic_) return "the device stopped sending";
  return "";
}

void PortMonitor::adopt_device() {
  const Device& device = *port_.device();
  opened_ = Clock::now();
  has_had_link_ = false;
  status_.driver = {};
  device.driver_name().copy(status_.driver.data(), status_.driver.size() - 1);
  status_.has_link_interrupts = device.has_link_interrupts();
  flows_ = FlowDevice::of(device.id());
  const bool uses_software = port_.settings().software_rss && engine_.stats().workers() > 1;
  status_.spreading = uses_software ? stats::Spreading::software : port_.spreading();
  if (status_.spreading == stats::Spreading::addresses && device.driver().has_masks)
    label_spreading_.emplace(*flows_, port_.queues().rx, engine_.interfaces().has_vlans(id_));
  offload_.emplace(
      *flows_,
      Offload::Shape{id_, engine_.interfaces().has_vlans(id_), device.driver(), port_.queues().rx,
                     device.rss_types(), port_.queues().has_control_queue},
      engine_.stats().header().offloads[raw(id_)]);
}

void PortMonitor::close_device(const std::string& cause) {
  why_closed_ = cause;
  port_.close_gate();
  publish_link(cause);
  publish_warnings({});
  engine_.wait_for_lcores();
  label_spreading_.reset();
  offload_.reset();
  engine_.stats().header().offloads[raw(id_)] = {};
  closed_device_counters_ = status_.counters;
  multicast_.clear();
  multicast_error_.clear();
  status_.multicast_groups = status_.speed_mbps = 0;
  for (StallWatch& queue : queues_) queue.reset();
  has_stalled_ = false;
  // A driver logs many errors about a device that no longer responds.
  const QuietDpdk quiet;
  port_.close();
  reopening_due_ = Clock::now() + reopening_interval;
}

void PortMonitor::reopen_device(Clock::time_point now) {
  if (now < reopening_due_) return;
  const QuietDpdk quiet;
  if (const Result<> opened = port_.reopen(); !opened) {
    reopening_due_ = Clock::now() + reopening_interval;
    return publish_link(fmt::format("{}: {}", why_closed_, opened.error()));
  }
  // A virtual function is reopened repeatedly while it has no link. That counts as one reset.
  if (has_had_link_ || why_closed_ != no_carrier) {
    ++status_.resets;
    log::info("{}: the device is open again", name_);
  }
  adopt_device();
}

void PortMonitor::read_link() {
  const Device::Link link = port_.device()->link();
  status_.speed_mbps = link.speed_mbps;
  // For a Linux interface, ask Linux: the driver reports the link state late, or not at all.
  if (const KernelLink* kernel = port_.kernel_link()) return publish_link(kernel->why_down());
  publish_link(link.is_up ? "" : no_carrier);
}

void PortMonitor::read_counters() {
  auto counters = port_.device()->counters();
  if (!counters) return;
  if (port_.kernel_link() != nullptr) counters->rx_missed += port_.kernel_link()->overflows();
  status_.counters = closed_device_counters_ + *counters;
}

/// Only workers that own a transmit queue are checked. The refusals of any other worker come from
/// its handover ring, not from the device.
void PortMonitor::check_transmit_queues(Clock::time_point now) {
  has_stalled_ = false;
  for (unsigned i = 0; i < std::min<std::size_t>(queues_.size(), port_.queues().tx); ++i) {
    const stats::WorkerTotals& totals = *engine_.stats().worker(i).totals;
    if (!why_down_.empty()) queues_[i].reset();
    has_stalled_ |= queues_[i].update(load_acquire(totals.sent[raw(id_)]),
                                      load_acquire(totals.refused[raw(id_)]), now);
  }
}

void PortMonitor::check_settings() {
  std::vector<std::string> warnings;
  if (port_.kernel_link() != nullptr) warnings = port_.kernel_link()->enforce();
  if (has_stalled_) warnings.emplace_back("its peer has stopped taking packets");
  for (const std::string& error : {port_.vlan_error(), multicast_error_}) {
    if (!error.empty()) warnings.push_back(error);
  }
  publish_warnings(warnings);
}

/// Linux sends no notification when its multicast MAC addresses change, so they are polled. There
/// may be thousands of TAPs, so polling is limited to a twentieth of this thread's time.
void PortMonitor::update_multicast(Clock::time_point now) {
  std::vector<MacAddress> groups = taps_.multicast_groups(id_);
  multicast_due_ = now + std::max<Clock::duration>(counters_interval, 20 * (Clock::now() - now));
  if (groups == multicast_ && multicast_error_.empty()) return;
  multicast_ = std::move(groups);
  const QuietDpdk quiet;
  const Result<> taken = port_.device()->receive_multicast(multicast_);
  multicast_error_ = taken ? "" : taken.error();
  if (taken) {
    status_.multicast_groups = static_cast<std::uint32_t>(multicast_.size());
  } else {
    multicast_due_ = Clock::now() + 5s;
  }
}

void PortMonitor::publish_link(const std::string& why_down) {
  const bool is_up = why_down.empty();
  const bool has_changed = std::exchange(why_down_, why_down) != why_down;
  if (has_changed) status_.reason.set(why_down);
  // The order matters: the TAPs get carrier after the port can send, and before `show` reports the
  // port as up.
  port_.set_link(is_up);
  engine_.set_link(id_, is_up);
  taps_.set_link(id_, is_up);
  store_release(status_.link_up, is_up);

  // A link takes time to come up at startup, which is not worth logging.
  const bool should_log = has_changed && (has_been_up_ || !why_closed_.empty());
  if (should_log && is_up) log::info("{} is up", name_);
  if (should_log && !is_up) log::warning("{} is down: {}", name_, escape(why_down));
  has_been_up_ |= is_up;
  has_had_link_ |= is_up;
}

void PortMonitor::publish_warnings(const std::vector<std::string>& warnings) {
  if (warnings == warnings_) return;
  for (const std::string& each : warnings) {
    if (std::ranges::count(warnings_, each) == 0) log::warning("{}: {}", name_, escape(each));
  }
  warnings_ = warnings;
  for (std::size_t i = 0; i < status_.warnings.size(); ++i)
    status_.warnings[i].set(i < warnings.size() ? warnings[i] : "");
}

}  // namespace segue::dataplane
