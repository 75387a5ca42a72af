// The forwarding engine. It owns no thread, port or mbuf, and has no global state: one thread
// programs it, and each lcore passes bursts through a Forwarder of its own.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "dataplane/packet/parse.hpp"
#include "dataplane/packet/stages.hpp"
#include "lib/config/config.hpp"

namespace segue::dataplane {

class Publisher;

struct EngineSettings {
  struct Port {
    MacAddress mac;
    std::uint16_t mtu = 1500;
  };

  /// Everything but the ports and the count of workers, which depend on the machine.
  static EngineSettings from(const config::Config& config);

  OuterHeader outer;
  DscpTable classifier = class_selector_table();
  std::uint32_t hash_seed = 0;
  config::InstructionSet instruction_set = config::InstructionSet::best;
  ring::Limits limits;
  std::string stats_path;
  std::vector<Port> ports;
  unsigned workers = 1;
};

bool cpu_supports(config::InstructionSet instruction_set);

class Engine : Pinned {
 public:
  static Result<std::unique_ptr<Engine>> create(const EngineSettings& settings);
  ~Engine();

  /// Applies all of a transaction or none of it, without stopping the lcores.
  tl::expected<void, ring::Refusal> apply(std::span<const ring::Command> transaction);

  /// Frees what the lcores can no longer see. Call it between batches of apply().
  void reclaim() { reclaimer_.collect(); }

  /// Whether a producer has said that the tables are worth using.
  bool is_forwarding() const { return load_acquire(stats_.header().forwarding); }

  const Tables& tables() const { return tables_; }
  const stats::StatsFile& stats() const { return stats_; }

 private:
  friend class Forwarder;

  explicit Engine(EngineSettings settings);

  EngineSettings settings_;
  Reclaimer reclaimer_;
  Tables tables_;
  stats::StatsFile stats_;
  std::unique_ptr<Publisher> publisher_;
};

/// One lcore's way into the engine. While it exists, its thread must keep calling process() or
/// quiesce(), or no table memory is freed.
class Forwarder : Pinned {
 public:
  Forwarder(const Engine& engine, unsigned worker);
  ~Forwarder();

  /// Rewrites packets that arrived on `port`, and fills a verdict for each. The caller sends or
  /// frees them. Each frame's buffer must be readable for 64 octets from the frame's start.
  void process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts);

  /// The same, but each stage runs inside `around(stage, work)`, which can time it.
  template <typename Around>
  void process(PortId port, std::span<rte_mbuf* const> packets, Verdict* verdicts, Around around) {
    const Ingress ingress{egress_[raw(port)].mac, hash_seed_};
    for (std::size_t done = 0; done < packets.size(); done += Burst::capacity) {
      const auto part =
          packets.subspan(done, std::min<std::size_t>(packets.size() - done, Burst::capacity));
      around(Stage::load, [&] { load(burst_, part); });
      around(Stage::parse, [&] { parse_(burst_, ingress); });
      around(Stage::route, [&] { route(burst_, tables_); });
      around(Stage::steer, [&] { steer(burst_, tables_, classifier_, counters_); });
      around(Stage::rewrite,
             [&] { rewrite(burst_, tables_, egress_, counters_, verdicts + done); });
    }
    quiesce();
  }

  /// Tells the control thread that this lcore holds nothing from the tables.
  void quiesce();

  stats::WorkerTotals& totals() const { return *counters_.totals; }

 private:
  const Tables& tables_;
  rte_rcu_qsbr* qsbr_;
  unsigned worker_;
  stats::WorkerCounters counters_;
  void (*parse_)(Burst&, const Ingress&);
  std::uint32_t hash_seed_;
  DscpTable classifier_;
  EgressTable egress_{};
  Burst burst_;
};

}  // namespace segue::dataplane
