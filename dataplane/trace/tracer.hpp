// Watches a burst pass through the stages, and notes what each decides. The stages know nothing of
// it, so what it tells is what happens.
#pragma once

#include <functional>

#include "dataplane/classify/acl.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "lib/trace/trace_record.hpp"

namespace segue::dataplane {

class Witness {
 public:
  using Tell = std::function<void(const trace::Passage&)>;

  /// `verdicts` are those of the first burst that it sees. Those of the later ones follow them.
  Witness(const Burst& burst, const Tables& tables, Hits& hits, PortId port, const Match& match,
          const Verdict* verdicts, Tell tell)
      : burst_(burst),
        tables_(tables),
        hits_(hits),
        port_(port),
        match_(match),
        verdicts_(verdicts),
        tell_(std::move(tell)) {}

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
  Tell tell_;
  PacketSet chosen_ = 0;
  Burst::Column<Slot> targets_{};  ///< Before the stage in hand.
  std::array<trace::Passage, Burst::capacity> passages_;
};

}  // namespace segue::dataplane
