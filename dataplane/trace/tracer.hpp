// Watches a burst pass through the stages, and notes what each decides. The stages know nothing of
// it, so what it tells is what happens.
#pragma once

#include <functional>

#include "dataplane/classify/acl.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "lib/trace/trace_record.hpp"

namespace segue::dataplane {

class Tracer {
 public:
  using Sink = std::function<void(const trace::TraceRecord&)>;

  /// `verdicts` are those of the first burst that it sees. Those of the later ones follow them.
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
  void choose();
  void note_rule(unsigned i);
  void note_local_sids(unsigned i);
  void note_action(unsigned i);
  void note_fate(unsigned i);

  const Burst& burst_;
  const Tables& tables_;
  Hits& hits_;
  PortId port_;
  Match match_;
  const Verdict* verdicts_;
  Sink sink_;
  PacketSet chosen_ = 0;
  Burst::Column<Slot> targets_{};  ///< Before the stage in hand.
  std::array<trace::TraceRecord, Burst::capacity> records_;
};

}  // namespace segue::dataplane
