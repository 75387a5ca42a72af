// The forwarding engine. It owns no thread, port or mbuf, and has no global state: one thread
// programs it, and each lcore passes bursts through a Forwarder of its own.
#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "dataplane/classify/classifier.hpp"
#include "dataplane/liveness/prober.hpp"
#include "dataplane/liveness/responder.hpp"
#include "dataplane/pipeline/health.hpp"
#include "dataplane/slow_path/slow_path.hpp"
#include "dataplane/srv6_endpoint/behaviors.hpp"
#include "dataplane/trace/recorder.hpp"
#include "dataplane/trace/tracer.hpp"
#include "lib/config/dataplane_config.hpp"

namespace segue::dataplane {

class Publisher;

struct EngineSettings {
  /// Everything but what depends on the machine: the count of workers, and each interface's MAC,
  /// TAP, chains and buffers.
  static EngineSettings from(const config::DataplaneConfig& config);

  OuterHeader outer;
  Domain domain{};
  DscpTable classifier = class_selector_table();
  std::uint32_t hash_seed = 0;
  config::InstructionSet instruction_set = config::InstructionSet::best;
  std::uint32_t icmp_rate = config::Dataplane{}.icmp_rate;
  bool reassembles = false;  ///< It needs the EAL.
  ring::Limits limits;
  std::string stats_path;
  std::vector<Interface> interfaces;  ///< The ports first.
  unsigned workers = 1;
};

bool cpu_supports(config::InstructionSet instruction_set);

class Engine : Pinned {
 public:
  static Result<std::unique_ptr<Engine>> create(const EngineSettings& settings);
  ~Engine();

  /// Applies all of a transaction or none of it, without stopping the lcores.
  tl::expected<void, ring::Refusal> apply(std::span<const ring::Command> transaction);

  /// Frees what the lcores can no longer see, and publishes a classifier that has been compiled.
  /// Call it between batches of apply(), and some times a second.
  void reclaim();

  /// For the thread that calls those two. Null if there is none.
  const std::shared_ptr<const Classifier>& classifier() const;

  /// Takes an ICMPv6 Packet Too Big from within the domain, and lowers the MTU of the lists that
  /// it is about. Unlike the calls above, it is for any thread.
  void learn_path_mtu(ByteView packet, std::chrono::steady_clock::time_point now);

  /// Lets the MTUs that were learned long enough ago rise again.
  void age_path_mtus(std::chrono::steady_clock::time_point now);

  /// These two are for the thread that calls apply(). Null ends the recording.
  void set_recorder(std::shared_ptr<const Recorder> recorder);

  /// What would become of a frame. It needs the EAL, and changes nothing.
  Result<trace::TraceRecord> dry_run(PortId port, ByteView frame);

  /// From any thread. A link counts as failed only if it has been up.
  void set_link(PortId port, bool is_up);

  /// Returns once every lcore has called process() or quiesce(). For any thread but an lcore.
  void wait_for_lcores() const;

  const Tables& tables() const { return tables_; }
  const Interfaces& interfaces() const { return interfaces_; }
  const stats::StatsFile& stats() const { return stats_; }

 private:
  friend class Forwarder;

  explicit Engine(EngineSettings settings);

  EngineSettings settings_;
  Interfaces interfaces_;
  Reclaimer reclaimer_;
  Tables tables_;
  stats::StatsFile stats_;
  std::mutex publishing_;  ///< No lcore takes it.
  std::unique_ptr<Publisher> publisher_;
  std::shared_ptr<const Recorder> recorder_;
  std::atomic<std::uint32_t> links_seen_up_ = 0;
};

/// One lcore's way into the engine. While it exists, its thread must keep calling process() or
/// quiesce(), or no table memory is freed.
class Forwarder : Pinned {
 public:
  Forwarder(const Engine& engine, unsigned worker)
      : Forwarder(engine, worker, engine.stats_.worker(worker)) {}
  ~Forwarder();

  /// Rewrites packets that arrived on `port`, and fills a verdict for each, for the caller to act
  /// on. Each frame's buffer must be readable for 64 octets from the frame's start.
  void process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts);

  /// The same, but each stage runs inside `around(stage, work)`, which can time it.
  template <typename Around>
  void process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts, Around around) {
    ingress_.mac = context_.interfaces[untagged(port)].mac_word();
    for (std::size_t done = 0; done < packets.size(); done += Burst::capacity) {
      const auto part =
          packets.subspan(done, std::min<std::size_t>(packets.size() - done, Burst::capacity));
      around(Stage::load, [&] {
        load(burst_, part);
        admit(burst_, port, context_);
      });
      run_stages({.port = port}, verdicts + done, around);
      while (slow_path_.arrivals().count != 0) process_arrivals();
    }
    quiesce();
  }

  /// For the first worker alone, which is to call it at least each millisecond while has_probes().
  /// It sends the probes that are due and times out their sessions.
  void probe(Prober::Time now, rte_mempool* buffers) { prober_->run(now, buffers); }
  bool has_probes() const { return prober_ && load_acquire(context_.tables.probe_extent) != 0; }

  /// The packets that process() and probe() have made, such as fragments and ICMP errors. The
  /// caller acts on their verdicts likewise, and clears it.
  Outbox& outbox() { return slow_path_.outbox(); }

  /// Tells the control thread that this lcore holds nothing from the tables.
  void quiesce();

  stats::WorkerTotals& totals() const { return *context_.counters.totals; }

 private:
  friend class Engine;

  /// One past the last worker is for rehearsals.
  Forwarder(const Engine& engine, unsigned worker, const stats::WorkerCounters& counters);

  /// As process(), and tells of the packets that match.
  void observe(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts,
               const Match& match, Tracer::Sink sink);

  /// Packets come by a port, or are this node's own.
  struct Origin {
    std::optional<PortId> port{};
    PacketSet errors = 0;
    PacketSet answers = 0;
  };

  template <typename Around>
  void run_stages(const Origin& origin, Verdict* verdicts, Around around) {
    const Tables& tables = context_.tables;
    const Classifier* classifier = load_acquire(tables.classifier);
    around(Stage::parse, [&] {
      parse_(burst_, ingress_);
      if (burst_.outside != 0) guard_edge(burst_, context_.domain);
    });
    around(Stage::route, [&] { route(burst_, burst_.all(), tables, *destinations_); });
    around(Stage::classify, [&] {
      if (classifier != nullptr && origin.port)
        classifier->classify(burst_, *origin.port, context_, worker_, hits_);
    });
    around(Stage::endpoint, [&] {
      if (load_acquire(tables.has_local_sids))
        end_segments(burst_, ingress_, context_, *destinations_);
      if (burst_.expiring != 0) expire(burst_, tables);
    });
    around(Stage::steer, [&] {
      steer(burst_, context_);
      if (Health::has_failures(context_)) [[unlikely]]
        protect(burst_, context_);
      if (classifier != nullptr) {
        if (origin.port) Classifier::keep_vrfs_apart(burst_, hits_, tables);
        classifier->set_outer_dscp(burst_, tables);
      }
      for_each_packet(origin.answers, [&](unsigned i) { restore_hop_limit(burst_, i); });
    });
    around(Stage::rewrite, [&] {
      if (const PacketSet rest = rewrite(burst_, context_, verdicts)) {
        slow_path_.finish(burst_, rest, origin.errors, verdicts);
      }
    });
  }

  void process_arrivals();

  Context context_;
  rte_rcu_qsbr* qsbr_;
  unsigned worker_;
  void (*parse_)(Burst&, const Ingress&);
  Ingress ingress_;
  SlowPath slow_path_;
  std::optional<Prober> prober_;
  std::unique_ptr<DestinationCache> destinations_ = std::make_unique<DestinationCache>();
  Burst burst_;
  Hits hits_{};
};

}  // namespace segue::dataplane
