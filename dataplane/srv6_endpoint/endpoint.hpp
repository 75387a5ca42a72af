// The endpoint stage. It runs after route() and the classifier, if a local SID is installed.
#pragma once

#include "dataplane/srv6_endpoint/behaviors.hpp"
#include "dataplane/srv6_endpoint/fast_path.hpp"

namespace segue::dataplane {

template <typename Lanes>
class Endpoint : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;

 public:
  [[gnu::flatten]] static void end_segments(Burst& burst, const Ingress& ingress,
                                            const Context& context, DestinationCache& cache) {
    Burst::Column<Target> targets{};
    const auto at_local_sid = [&](PacketSet packets) {
      return Ops::with_bit(burst, packets & burst.ipv6, targets, Target::local_sid);
    };
    Ops::read_targets(burst, burst.ipv6, context.tables, targets);
    PacketSet arrived = at_local_sid(burst.all());
    PacketSet needs_decrement = 0;
    auto parse = context.vector.parse;
    for (unsigned visits = 0; arrived != 0 && visits < max_visits; ++visits) {
      burst.expiring &= ~arrived;
      for_each_packet(arrived & needs_decrement,
                      [&](std::size_t i) { --burst.ip(i)[wire::ipv6_hop_limit]; });
      arrived &= ~drop_intruders(burst, arrived, context.domain);

      EndpointFastPath<Lanes> fast_path(burst, targets, context);
      const PacketSet usual = arrived & ~(burst.needs_slow_path | burst.in_vrf);
      const Visited inner = fast_path.decapsulate(usual);
      const PacketSet advanced = fast_path.advance(usual, cache.view(context.tables));
      if (inner.decapsulated != 0) parse(burst, ingress, inner.decapsulated);

      Visited other;
      if (const PacketSet rest = arrived & ~(advanced | inner.decapsulated)) {
        other = run_behaviors(burst, rest, context);
        // A frame may now start too close to the end of its buffer for the vector parser.
        for_each_bit(rest, [&](std::size_t i) {
          const rte_mbuf& packet = *burst.packets[i];
          if (packet.data_off + parser_reach > packet.buf_len) parse = parse_plain;
        });
        parse(burst, ingress, other.decapsulated);
      }
      burst.decapsulated |= inner.decapsulated | other.decapsulated;

      const PacketSet to_route = inner.to_route | other.to_route;
      if (to_route != 0) context.vector.route(burst, to_route, context.tables, cache);
      needs_decrement = advanced | (other.to_route & ~other.decapsulated);
      Ops::read_targets(burst, (advanced | to_route) & burst.ipv6, context.tables, targets);
      arrived = at_local_sid(advanced | to_route);
    }
    for_each_bit(arrived,
                 [&](std::size_t i) { burst.target[i] = dropping_target(DropReason::sid_loop); });
  }

 private:
  /// The most consecutive local SIDs that one packet may visit.
  static constexpr unsigned max_visits = 16;
};

}  // namespace segue::dataplane
