// The general output code. Unlike rewrite(), it handles every kind of next hop, interface and
// encapsulation, as well as chained mbufs and fragmentation.
#pragma once

#include <vector>

#include "dataplane/pipeline/outbox.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

class Output {
 public:
  Output(const Context& context, Outbox& outbox);

  /// The packet's action must be a list or a next hop. The caller counts a drop. If the drop calls
  /// for an ICMP error, the packet is left unchanged, so that it can be quoted.
  Verdict send(Burst& burst, std::size_t i);

 private:
  struct Plan;

  Plan plan_for(const Burst& burst, std::size_t i) const;
  Verdict send_to_neighbor(Burst& burst, std::size_t i, const Plan& plan);
  void encapsulate(rte_mbuf& packet, const Plan& plan, std::uint32_t outer_word,
                   bool is_ipv4) const;
  Verdict send_in_ipv4_fragments(rte_mbuf& packet, const Plan& plan, std::uint32_t outer_word);
  Verdict send_in_outer_fragments(rte_mbuf& packet, const Plan& plan, std::uint32_t hash);
  Verdict send_fragments(rte_mbuf& packet, std::span<rte_mbuf*> fragments, const Plan& plan);
  Verdict send_as_one_mbuf(rte_mbuf& chain, const Plan& plan, std::uint16_t type);

  const Context& context_;
  Outbox& outbox_;
  /// Starts at a random value, so that fragment IDs differ between lcores and between runs.
  std::uint32_t fragment_id_;
};

}  // namespace segue::dataplane
