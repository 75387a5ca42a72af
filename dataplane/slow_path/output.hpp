// The general way out: by any next hop and interface, with any encapsulation, chained or in
// fragments.
#pragma once

#include <vector>

#include "dataplane/pipeline/outbox.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

class Output {
 public:
  Output(const Context& context, Outbox& outbox);

  /// For a packet whose action is a list or a next hop. A drop is not counted yet, and if the
  /// sender can be told of it, the packet is untouched.
  Verdict send(Burst& burst, unsigned i);

 private:
  struct Plan;

  Plan plan_for(const Burst& burst, unsigned i) const;
  Verdict send_to_neighbor(Burst& burst, unsigned i, const Plan& plan);
  void encapsulate(rte_mbuf& packet, const Plan& plan, std::uint32_t outer_word,
                   bool is_ipv4) const;
  Verdict send_in_ipv4_fragments(rte_mbuf& packet, const Plan& plan, std::uint32_t outer_word);
  Verdict send_in_outer_fragments(rte_mbuf& packet, const Plan& plan, std::uint32_t hash);
  Verdict send_fragments(rte_mbuf& packet, std::span<rte_mbuf*> fragments, const Plan& plan);
  Verdict send_as_one_mbuf(rte_mbuf& chain, const Plan& plan, std::uint16_t type);

  const Context& context_;
  Outbox& outbox_;
  std::uint32_t fragmented_;  ///< From a random start, so that lcores and runs differ.
};

}  // namespace segue::dataplane
