// A fixture for tests of liveness probes, with a simulated core network and clock.
#pragma once

#include "tests/headend/fixture.hpp"

namespace segue::test {

using namespace std::chrono_literals;

inline const std::string echo_rule =
    "liveness = [{mode = 'echo', interval-ms = 10, hold-down-ms = 2000}]\n";

/// A headend, and a simulated core that carries its probes to the tail end and back. Time passes
/// only in wait(), and the control plane sees liveness changes only in settle().
class ProbedHeadend : public Headend {
 public:
  explicit ProbedHeadend(const std::string& more = echo_rule) : Headend(fixture_config(more)) {}
  explicit ProbedHeadend(config::Config config) : Headend(std::move(config)) {}

  void wait(std::chrono::microseconds time) {
    for (const auto end = now + time; now < end; now += dataplane::Prober::resolution) {
      forwarder().probe(now, pool.get());
      for (const Output& probe : forward(forwarder(), std::vector<rte_mbuf*>{}))
        deliver_probe(probe);
    }
  }

  void bring_up() {
    wait(5ms);
    settle();
    wait(50ms);
  }

  const control::ProbeSession& session() {
    return *headend().policies().probe_sessions().all().begin()->second;
  }

  Pool pool;
  std::chrono::microseconds now = 1s;
  std::set<std::string> failed_sids;  ///< Probes with one of these first SIDs are lost.
  /// Returns the S-BFD reflector for a first SID. If unset, probes are echoed back unchanged.
  std::function<Headend*(const std::string&)> choose_reflector;
  std::size_t probes = 0;

 private:
  static Bytes to_the_core_port(ByteView packet) {
    Bytes frame = hex("020000000f01 020000000f02 86dd");
    Writer(frame).bytes(packet);
    return frame;
  }

  void deliver_probe(const Output& probe) {
    ++probes;
    if (failed_sids.contains(probe.path())) return;
    Bytes frame = to_the_core_port(ByteView(probe.frame).last(40 + 32));
    if (choose_reflector) {
      const Output answer =
          forward(choose_reflector(probe.path())->forwarder(), {pool.load(frame)}, PortId{1}).at(0);
      if (answer.verdict.is_drop()) return;
      frame = to_the_core_port(ByteView(answer.frame).subspan(14));
    }
    forward(forwarder(), {pool.load(frame)}, PortId{1});
  }
};

}  // namespace segue::test
