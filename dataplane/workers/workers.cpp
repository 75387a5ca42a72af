#include "dataplane/workers/workers.hpp"

#include <rte_ethdev.h>
#include <rte_launch.h>
#include <rte_ring.h>

#include <algorithm>
#include <cstring>
#include <thread>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/stripped_tags.hpp"
#include "dataplane/workers/idler.hpp"
#include "dataplane/workers/queue_plan.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

constexpr std::uint16_t burst_size = Workers::burst_size;

using Packets = std::array<rte_mbuf*, burst_size>;
using Ring = std::unique_ptr<rte_ring, decltype(&rte_ring_free)>;

unsigned lcore_of(unsigned worker) { return worker + 1; }

}  // namespace

class alignas(cache_line) Workers::Worker {
 public:
  Worker(const Engine& engine, std::span<const std::unique_ptr<Port>> ports, const WorkerPlan& plan,
         unsigned index, HostPath& host, config::Idle idle, const std::atomic<bool>& stopping)
      : engine_(engine),
        index_(index),
        idle_(idle),
        stopping_(stopping),
        counters_(engine.stats().worker(index)),
        punt_(host.punt(index)),
        from_host_(index == 0 ? &host.outbound() : nullptr),
        inputs_(plan.inputs) {
    for (std::size_t i = 0; i < ports.size(); ++i) {
      const Port& port = *ports[i];
      ports_[i] = {&port.gate(),
                   plan.outputs[i].queue,
                   port.leaves_checksums_unfinished(),
                   port.driver().strips_tags,
                   port.buffers(),
                   port.queues().rx};
    }
  }

  /// Creates a ring through which `owner` sends this worker's packets on `port`.
  Result<> hand_over(PortId port, Worker& owner) {
    Ring ring(rte_ring_create(fmt::format("handover{}-{}", index_, raw(port)).c_str(),
                              handover_size, SOCKET_ID_ANY, RING_F_SP_ENQ | RING_F_SC_DEQ),
              &rte_ring_free);
    if (!ring) return fail("no memory for a ring between workers; reserve more huge pages");
    ports_[raw(port)].handover = ring.get();
    owner.handovers_.push_back({port, std::move(ring)});
    return {};
  }

  void use_software_rss(PortId port, const Spreader& spreader) {
    ports_[raw(port)].spreader = &spreader;
    spread_ports_.push_back(port);
  }

  void run() {
    while (!engine_.stats().is_forwarding() && !stopping_) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    Forwarder forwarder(engine_, index_);
    Idler idler(idle_, totals_.busy_ticks);
    while (!stopping_.load(std::memory_order_relaxed)) {
      bool busy = from_host_ != nullptr && send_for_host();
      for (const WorkerPlan::Input& input : inputs_) busy |= poll(input, forwarder);
      for (const PortId port : spread_ports_) busy |= poll_spreader(port, forwarder);
      if (forwarder.has_probes()) {
        forwarder.probe(Prober::Time(rte_rdtsc() / ticks_per_microsecond_), ports_[0].buffers);
        busy |= dispatch(forwarder.outbox());
      }
      for (const Handover& handover : handovers_) busy |= send_for_worker(handover);
      forwarder.quiesce();
      idler.end_round(busy);
    }
  }

 private:
  struct PortAccess {
    const PortGate* gate;
    std::uint16_t tx_queue;
    bool leaves_checksums_unfinished;
    bool strips_tags;
    rte_mempool* buffers;
    std::uint16_t control_queue;         ///< The queue after the others, if the port has one.
    rte_ring* handover = nullptr;        ///< Null if this worker owns the transmit queue.
    const Spreader* spreader = nullptr;  ///< Null without software RSS.
  };

  /// A ring of another worker's packets, which this worker sends on `port`.
  struct Handover {
    PortId port;
    Ring ring;
  };

  bool poll(const WorkerPlan::Input& input, Forwarder& forwarder) {
    const PortAccess& access = ports_[raw(input.port)];
    const std::uint16_t device = access.gate->receiving.load(std::memory_order_acquire);
    if (device == PortGate::closed) [[unlikely]]
      return false;
    Packets space;
    std::span packets(space.data(),
                      rte_eth_rx_burst(device, input.queue, space.data(), burst_size));
    if (packets.empty()) return false;
    totals_.received[raw(input.port)] += packets.size();
    if (access.spreader != nullptr && input.queue != access.control_queue)
      packets = access.spreader->spread(index_, packets, totals_);
    forward(input.port, packets, forwarder);
    return true;
  }

  /// Forwards the packets that other workers have received for this one.
  bool poll_spreader(PortId port, Forwarder& forwarder) {
    Packets space;
    const std::span packets = ports_[raw(port)].spreader->take(index_, space);
    if (packets.empty()) return false;
    forward(port, packets, forwarder);
    return true;
  }

  void forward(PortId port, std::span<rte_mbuf*> packets, Forwarder& forwarder) {
    const PortAccess& access = ports_[raw(port)];
    // Drivers leave headroom, so restoring the tags cannot fail.
    if (access.strips_tags)
      std::ranges::for_each(packets, [](rte_mbuf* each) { restore_tags(*each); });
    capture(trace::Sample::Kind::received, port, packets);
    if (access.leaves_checksums_unfinished) {
      for (rte_mbuf* packet : packets) {
        if (finish_checksum(*packet)) totals_.count(stats::WorkerEvent::checksums_finished);
      }
    }
    std::array<Verdict, burst_size> verdicts;
    forwarder.process(port, packets, verdicts.data());
    dispatch(packets, verdicts.data());
    dispatch(forwarder.outbox());
  }

  void capture(trace::Sample::Kind kind, PortId port, std::span<rte_mbuf* const> frames) const {
    if (const Recorder* recorder = load_acquire(engine_.tables().recorder)) [[unlikely]]
      recorder->record(index_, kind, port, frames);
  }

  /// Acts on the packets that the engine has generated. Returns false if there were none.
  bool dispatch(Outbox& outbox) {
    if (outbox.packets.empty()) return false;
    for (std::size_t done = 0; done < outbox.packets.size(); done += burst_size) {
      dispatch(
          {&outbox.packets[done], std::min<std::size_t>(outbox.packets.size() - done, burst_size)},
          &outbox.verdicts[done]);
    }
    outbox.clear();
    return true;
  }

  bool send_for_worker(const Handover& handover) {
    Packets packets;
    const unsigned count = rte_ring_sc_dequeue_burst(
        handover.ring.get(), reinterpret_cast<void**>(packets.data()), burst_size, nullptr);
    send(handover.port, {packets.data(), count});
    return count != 0;
  }

  bool send_for_host() {
    constexpr unsigned max_frames = 32;
    unsigned count = 0;
    for (; count < max_frames && from_host_->pop(host_frame_); ++count) {
      const PortId port = engine_.interfaces()[host_frame_.interface].port;
      totals_.count(stats::WorkerEvent::from_host);
      ++counters_.vlans[raw(host_frame_.interface)].sent;
      rte_mbuf* packet = rte_pktmbuf_alloc(ports_[raw(port)].buffers);
      if (packet == nullptr) {
        ++totals_.drops[raw(DropReason::no_buffer)];
      } else if (rte_pktmbuf_append(packet, host_frame_.size) == nullptr) {
        drop(DropReason::too_big, {&packet, 1});
      } else {
        std::ranges::copy(host_frame_.octets(), start_of(*packet));
        send(port, {&packet, 1});
      }
    }
    return count != 0;
  }

  /// Acts on the packets in batches that share a verdict, keeping their order within each batch.
  void dispatch(std::span<rte_mbuf*> packets, Verdict* verdicts) {
    while (!packets.empty()) {
      const Verdict verdict = verdicts[0];
      const bool are_all_equal =
          std::memcmp(verdicts, verdicts + 1, (packets.size() - 1) * sizeof verdict) == 0;
      if (are_all_equal) return apply_verdict(verdict, packets);
      Packets same_verdict;
      std::size_t taken = 0;
      std::size_t left = 0;
      for (std::size_t i = 0; i < packets.size(); ++i) {
        const bool same = verdicts[i] == verdict;
        same_verdict[taken] = packets[left] = packets[i];
        verdicts[left] = verdicts[i];
        taken += same ? 1 : 0;
        left += same ? 0 : 1;
      }
      apply_verdict(verdict, {same_verdict.data(), taken});
      packets = packets.first(left);
    }
  }

  void apply_verdict(Verdict verdict, std::span<rte_mbuf*> packets) {
    switch (verdict.kind()) {
      case Verdict::Kind::send: return send(verdict.port(), packets);
      case Verdict::Kind::taken: return;
      case Verdict::Kind::host:
      case Verdict::Kind::resolve: punt_.offer(verdict, packets, TokenBucket::Clock::now()); break;
      case Verdict::Kind::drop: break;
    }
    rte_pktmbuf_free_bulk(packets.data(), static_cast<unsigned>(packets.size()));
  }

  void send(PortId port, std::span<rte_mbuf*> packets) {
    const PortAccess& access = ports_[raw(port)];
    const std::uint16_t device = access.gate->sending.load(std::memory_order_acquire);
    if (device == PortGate::closed) [[unlikely]]
      return drop(DropReason::link_down, packets);
    if (access.handover == nullptr) capture(trace::Sample::Kind::sent, port, packets);
    while (!packets.empty()) {
      const auto count = static_cast<std::uint16_t>(packets.size());
      unsigned taken = 0;
      if (access.handover == nullptr) {
        taken = rte_eth_tx_burst(device, access.tx_queue, packets.data(), count);
        totals_.sent[raw(port)] += taken;
      } else {
        taken = rte_ring_sp_enqueue_burst(access.handover, reinterpret_cast<void**>(packets.data()),
                                          count, nullptr);
      }
      if (taken == 0) return drop_refused(port, packets);
      packets = packets.subspan(std::min<std::size_t>(taken, count));
    }
  }

  void drop_refused(PortId port, std::span<rte_mbuf*> packets) {
    if (!ports_[raw(port)].gate->is_up.load(std::memory_order_relaxed))
      return drop(DropReason::link_down, packets);
    totals_.refused[raw(port)] += packets.size();
    drop(DropReason::tx_full, packets);
  }

  void drop(DropReason reason, std::span<rte_mbuf*> packets) {
    totals_.drops[raw(reason)] += packets.size();
    rte_pktmbuf_free_bulk(packets.data(), static_cast<unsigned>(packets.size()));
  }

  const Engine& engine_;
  unsigned index_;
  config::Idle idle_;
  const std::atomic<bool>& stopping_;
  stats::WorkerCounters counters_;
  stats::WorkerTotals& totals_ = *counters_.totals;
  Punt& punt_;
  FrameQueue* from_host_;  ///< Null except in the first worker.
  std::vector<WorkerPlan::Input> inputs_;
  std::array<PortAccess, max_ports> ports_{};
  std::vector<Handover> handovers_;
  std::vector<PortId> spread_ports_;
  std::uint64_t ticks_per_microsecond_ = rte_get_tsc_hz() / 1'000'000;
  HostFrame host_frame_;
};

Result<std::unique_ptr<Workers>> Workers::start(const Engine& engine,
                                                std::span<const std::unique_ptr<Port>> ports,
                                                HostPath& host, config::Idle idle) {
  const unsigned count = engine.stats().workers();
  std::vector<PortShape> shapes;
  for (const auto& port : ports) {
    const QueueLayout& queues = port->queues();
    shapes.push_back({queues.rx, queues.tx, port->numa_node(), queues.has_control_queue});
  }
  std::vector<int> nodes(count);
  for (unsigned i = 0; i < count; ++i) {
    nodes[i] = static_cast<int>(rte_lcore_to_socket_id(lcore_of(i)));
  }
  const std::vector<WorkerPlan> plans = plan_queues(shapes, nodes);

  std::unique_ptr<Workers> self(new Workers);
  auto& workers = self->workers_;
  for (unsigned i = 0; i < count; ++i) {
    workers.push_back(
        std::make_unique<Worker>(engine, ports, plans[i], i, host, idle, self->stopping_));
    for (std::size_t port = 0; port < ports.size(); ++port) {
      const unsigned owner = plans[i].outputs[port].owner;
      if (owner == i) continue;
      const auto linked = workers[i]->hand_over(static_cast<PortId>(port), *workers[owner]);
      if (!linked) return tl::unexpected(linked.error());
    }
  }
  for (std::size_t index = 0; index < ports.size() && count > 1; ++index) {
    if (!ports[index]->settings().software_rss) continue;
    const auto port = static_cast<PortId>(index);
    auto made = Spreader::create(count, ports[index]->queues().rx, spreading_ring_size);
    if (!made) return tl::unexpected(made.error());
    const Spreader& spreader = self->spreaders_.emplace(port, std::move(*made)).first->second;
    for (const auto& worker : workers) worker->use_software_rss(port, spreader);
  }
  const auto run = [](void* worker) {
    static_cast<Worker*>(worker)->run();
    return 0;
  };
  for (unsigned i = 0; i < count; ++i) {
    if (rte_eal_remote_launch(run, workers[i].get(), lcore_of(i)) != 0) {
      return fail("cannot start the lcore of worker {}", i);
    }
  }
  return self;
}

Workers::~Workers() {
  stopping_ = true;
  rte_eal_mp_wait_lcore();
}

}  // namespace segue::dataplane
