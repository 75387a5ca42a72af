// Explains the messages of one BGP speaker. Each UPDATE goes through a real headend's importer,
// which has no data plane and knows no routes, so the verdicts are those that a headend reaches.
#pragma once

#include <memory>

#include "control/bgp/update.hpp"
#include "control/explain/link_state.hpp"

namespace segue::explain {

class Explainer {
 public:
  /// Without a configuration, each UPDATE is judged by the headend and VRF that it is meant for.
  /// With one, the limits are those of the peer at `sender`, if there is one.
  Explainer(const config::Config* config, std::optional<IpAddress> sender);
  ~Explainer();

  Json explain(const bgp::Frame& frame);

 private:
  class Judge;

  Json explain_open(ByteView body);
  Json explain_update(ByteView body);
  bgp::Session session() const;

  const config::Config* config_;
  std::optional<IpAddress> sender_;
  std::optional<bgp::Open> open_;
  std::unique_ptr<Judge> judge_;
};

}  // namespace segue::explain
