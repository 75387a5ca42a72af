// Watches a burst pass through the stages, and records what each stage decides. The stages do not
// know of the tracer, so a traced packet runs the same code as any other.
#pragma once

#include <functional>

#include "dataplane/classify/header_rules.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "lib/trace/trace_record.hpp"

namespace segue::dataplane {

class Tracer {
 public:
  using Sink = std::function<void(const trace::TraceRecord&)>;

  /// `verdicts` points at the verdicts of the first burst. Those of later bursts follow in the same
  /// array.
  Tracer(const Burst& burst, const Tables& tables, Hits& hits, PortId port, const Match& match,
         const Verdict* verdicts, Sink sink)
      : burst_(burst),
        tables_(tables),
        hits_(hits),
        port_(port),
        match_(match),
        verdicts_(verdicts),
        sink_(std::move(sink)) {}

  void after(Stage stage);

 private:
  void select_packets();
  void note_rule(std::size_t i);
  void note_local_sids(std::size_t i);
  void note_action(std::size_t i);
  void note_verdict(std::size_t i);

  const Burst& burst_;
  const Tables& tables_;
  Hits& hits_;
  PortId port_;
  Match match_;
  const Verdict* verdicts_;
  Sink sink_;
  PacketSet selected_ = 0;
  Burst::Column<Slot> targets_{};  ///< The targets before the current stage.
  std::array<trace::TraceRecord, Burst::capacity> records_;
};

}  // namespace segue::dataplane
