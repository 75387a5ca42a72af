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
#include "dataplane/trace/recorder.hpp"
#include "dataplane/trace/tracer.hpp"
#include "lib/config/dataplane_config.hpp"

namespace segue::dataplane {

class Publisher;

struct EngineSettings {
  /// Fills in everything but what depends on the machine: the number of workers, and each
  /// interface's `mac`, `has_tap`, `sends_chains` and `buffers`.
  static EngineSettings from(const config::DataplaneConfig& config);

  OuterHeader outer;
  Domain domain{};
  DscpTable classifier = class_selector_table();
  std::uint32_t hash_seed = 0;
  config::InstructionSet instruction_set = config::InstructionSet::best;
  std::uint32_t icmp_rate = config::Dataplane{}.icmp_rate;
  bool reassembles = false;  ///< Reassembly needs the EAL.
  ring::Limits limits;
  std::string stats_path;
  std::vector<Interface> interfaces;  ///< The ports come first.
  unsigned workers = 1;
};

bool cpu_supports(config::InstructionSet instruction_set);

/// The instruction set must not be `best`.
const VectorStages& stages_for(config::InstructionSet instruction_set);

class Engine : Pinned {
 public:
  static Result<std::unique_ptr<Engine>> create(const EngineSettings& settings);
  ~Engine();

  /// Applies all of a transaction or none of it, without stopping the lcores.
  tl::expected<void, ring::Refusal> apply(std::span<const ring::Command> transaction);

  /// Frees what the lcores can no longer see, and publishes a newly compiled classifier. Call it
  /// between batches of apply(), and several times a second.
  void reclaim();

  /// Returns null if there is no classifier. Only for the thread that calls apply() and reclaim().
  const std::shared_ptr<const Classifier>& classifier() const;

  /// Takes an ICMPv6 Packet Too Big from within the SR domain, and lowers the MTU of the lists that
  /// it matches. Unlike the functions above, any thread may call it.
  void learn_path_mtu(ByteView packet, std::chrono::steady_clock::time_point now);

  /// Forgets the learned MTUs whose lifetime has ended.
  void age_path_mtus(std::chrono::steady_clock::time_point now);

  /// Starts a trace or capture; null stops it. Only for the thread that calls apply().
  void set_recorder(std::shared_ptr<const Recorder> recorder);

  /// Returns what would happen to a frame, without changing any state. It needs the EAL, and is
  /// only for the thread that calls apply().
  Result<trace::TraceRecord> dry_run(PortId port, ByteView frame);

  /// Any thread may call this. A link counts as failed only if it has been up before.
  void set_link(PortId port, bool is_up);

  /// Returns once every lcore has called process() or quiesce(). An lcore must not call it.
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
  std::mutex publishing_;  ///< No lcore takes this lock.
  std::unique_ptr<Publisher> publisher_;
  std::shared_ptr<const Recorder> recorder_;
  std::atomic<std::uint32_t> links_seen_up_ = 0;
};

/// One lcore's interface to the engine. While a Forwarder exists, its thread must keep calling
/// process() or quiesce(), or no table memory is freed.
class Forwarder : Pinned {
 public:
  Forwarder(const Engine& engine, unsigned worker)
      : Forwarder(engine, worker, engine.stats_.worker(worker)) {}
  ~Forwarder();

  /// Rewrites packets that arrived on `port`, and fills a verdict for each, for the caller to act
  /// on. Each frame's buffer must be readable for 64 octets from the frame's start.
  void process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts);

  /// Like the overload above, but each stage runs inside `around(stage, work)`, which can time it.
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
      while (slow_path_.reinjected().count != 0) process_reinjected();
    }
    quiesce();
  }

  /// Sends the probes that are due, and times out their sessions. Only the first worker may call
  /// it, and must do so at least once a millisecond while has_probes() is true.
  void probe(Prober::Time now, rte_mempool* buffers) { prober_->run(now, buffers); }
  bool has_probes() const { return prober_ && load_acquire(context_.tables.probe_extent) != 0; }

  /// The packets that process() and probe() have generated, such as fragments and ICMP errors. The
  /// caller must act on their verdicts too, and then clear the outbox.
  Outbox& outbox() { return slow_path_.outbox(); }

  /// Reports an RCU quiescent state: this lcore holds no reference into the tables.
  void quiesce();

  stats::WorkerTotals& totals() const { return *context_.counters.totals; }

 private:
  friend class Engine;

  /// The worker number one past the last is reserved for dry runs.
  Forwarder(const Engine& engine, unsigned worker, const stats::WorkerCounters& counters);

  /// Like process(), and passes `sink` a trace record for each packet that matches.
  void observe(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts,
               const Match& match, Tracer::Sink sink);

  /// Where a burst came from. It has no port if the slow path reinjected it.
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
      context_.vector.parse(burst_, ingress_, burst_.all());
      if (burst_.outside != 0) guard_edge(burst_, context_.domain);
    });
    around(Stage::route,
           [&] { context_.vector.route(burst_, burst_.all(), tables, *destinations_); });
    around(Stage::classify, [&] {
      if (classifier != nullptr && origin.port)
        classifier->classify(burst_, *origin.port, context_, worker_, hits_);
    });
    around(Stage::endpoint, [&] {
      if (load_acquire(tables.has_local_sids))
        context_.vector.end_segments(burst_, ingress_, context_, *destinations_);
      if (burst_.expiring != 0) expire(burst_, tables);
    });
    around(Stage::steer, [&] {
      context_.vector.steer(burst_, context_);
      if (Health::has_failures(context_)) [[unlikely]]
        protect(burst_, context_);
      if (classifier != nullptr) {
        if (origin.port) Classifier::drop_vrf_leaks(burst_, hits_, tables);
        classifier->set_outer_dscp(burst_, tables);
      }
      for_each_packet(origin.answers, [&](std::size_t i) { restore_hop_limit(burst_, i); });
    });
    around(Stage::rewrite, [&] {
      if (const PacketSet rest = context_.vector.rewrite(burst_, context_, verdicts)) {
        slow_path_.finish(burst_, rest, origin.errors, verdicts);
      }
    });
  }

  void process_reinjected();

  Context context_;
  rte_rcu_qsbr* qsbr_;
  unsigned worker_;
  Ingress ingress_;
  SlowPath slow_path_;
  std::optional<Prober> prober_;
  std::unique_ptr<DestinationCache> destinations_ = std::make_unique<DestinationCache>();
  Burst burst_;
  Hits hits_{};
};

}  // namespace segue::dataplane
