#include "dataplane/host/host_path.hpp"

#include <poll.h>
#include <sys/epoll.h>
#include <unistd.h>

namespace segue::dataplane {
namespace {

using namespace std::chrono_literals;
using namespace wire;

constexpr std::chrono::nanoseconds shortest_pause = 50us;
constexpr std::chrono::nanoseconds longest_pause = 2ms;

/// The most frames taken from one queue or TAP before the next is served.
constexpr unsigned batch = 32;

}  // namespace

HostPath::HostPath(Engine& engine, const Taps& taps, std::uint32_t rate)
    : engine_(engine), taps_(taps) {
  for (unsigned worker = 0; worker < engine.stats().workers(); ++worker) {
    punts_.push_back(
        std::make_unique<Punt>(engine.interfaces(), *engine.stats().worker(worker).totals, rate));
  }
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void HostPath::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "segue-host");
  Clock::duration pause = longest_pause;
  while (!stop.stop_requested()) {
    const bool delivered = deliver_highest_priority();
    const bool collected = collect(delivered ? 0ns : pause);
    pause = delivered || collected ? shortest_pause : std::min(2 * pause, longest_pause);
  }
}

bool HostPath::deliver_highest_priority() {
  bool any = false;
  for (std::uint8_t each = 0; each < host_classes && !any; ++each) {
    const HostClass kind{each};
    for (const auto& punt : punts_) {
      for (unsigned i = 0; i < batch && punt->take(kind, frame_); ++i, any = true) deliver(kind);
    }
  }
  return any;
}

void HostPath::deliver(HostClass kind) {
  const ByteView frame = frame_.octets();
  const ByteView packet = frame.subspan(ethernet_size);
  if (kind == HostClass::unresolved) {
    const bool is_ipv4 = wire::load<std::uint16_t>(&frame[ethernet_type]) == type_ipv4;
    const IpFamily family = is_ipv4 ? IpFamily::ipv4 : IpFamily::ipv6;
    if (const auto refusal = taps_.send_unresolved(frame_.interface, family, packet))
      count_drop(*refusal);
    return;
  }
  if (kind == HostClass::too_big && engine_.interfaces()[frame_.interface].is_core()) {
    learn_path_mtu(packet);
  }
  const int tap = taps_.descriptor(frame_.interface);
  if (tap < 0 || write(tap, frame.data(), frame.size()) >= 0) return;
  count_drop(errno == EIO || errno == EBADFD ? DropReason::tap_down : DropReason::host_full);
}

void HostPath::count_drop(DropReason reason) { ++engine_.stats().header().host_drops[raw(reason)]; }

/// Uses at most a tenth of this thread's time. A Packet Too Big message that is skipped will be
/// sent again.
void HostPath::learn_path_mtu(ByteView packet) {
  const Clock::time_point start = Clock::now();
  if (start < next_mtu_learning_) return;
  engine_.learn_path_mtu(packet, start);
  next_mtu_learning_ = start + std::min<Clock::duration>(10 * (Clock::now() - start), 1s);
}

bool HostPath::collect(Clock::duration max_wait) {
  // ppoll() does the waiting, because the timeout of epoll_wait() is in whole milliseconds.
  pollfd any{taps_.poller(), POLLIN, 0};
  const timespec timeout{0, max_wait.count()};
  if (ppoll(&any, 1, &timeout, nullptr) <= 0) return false;
  std::array<epoll_event, batch> events{};
  const int count = epoll_wait(taps_.poller(), events.data(), batch, 0);
  for (int i = 0; i < count; ++i) collect_from(static_cast<InterfaceId>(events[i].data.u32));
  return true;
}

void HostPath::collect_from(InterfaceId id) {
  const int tap = taps_.descriptor(id);
  const std::uint16_t vlan = engine_.interfaces()[id].vlan;
  const unsigned tag_size = vlan != 0 ? vlan_tag_size : 0;
  std::uint8_t* frame = frame_.space.data();
  for (unsigned i = 0; i < batch; ++i) {
    const ssize_t size = read(tap, frame + tag_size, HostFrame::largest - tag_size);
    if (size < ssize_t{ethernet_size}) return;
    if (vlan != 0) {
      std::memmove(frame, frame + tag_size, ethernet_type);
      store(frame + ethernet_type, type_vlan);
      store_be16(frame + ethernet_size, vlan);
    }
    frame_.size = static_cast<std::uint16_t>(size + tag_size);
    frame_.interface = id;
    if (!outbound_.push(frame_)) return count_drop(DropReason::host_full);
  }
}

}  // namespace segue::dataplane
