// What becomes of the packets that rewrite() leaves: they take the general way out, go to the host
// or into reassembly, or are dropped, perhaps with an ICMP error.
#pragma once

#include <optional>

#include "dataplane/slow_path/output.hpp"
#include "dataplane/slow_path/reassembly.hpp"
#include "lib/base/token_bucket.hpp"

namespace segue::dataplane {

/// Packets that are to pass through the stages as if they had come by the port in hand: ICMP
/// errors, reflected probes, and those that have been reassembled. A burst makes one for each
/// packet at most.
struct Arrivals {
  void add(rte_mbuf* packet, InterfaceId interface, VrfId vrf) {
    packets[count] = packet;
    interfaces[count] = interface;
    vrfs[count++] = vrf;
  }

  std::array<rte_mbuf*, Burst::capacity> packets{};
  std::array<InterfaceId, Burst::capacity> interfaces{};
  std::array<VrfId, Burst::capacity> vrfs{};
  PacketSet errors = 0;
  PacketSet answers = 0;
  unsigned count = 0;
};

class SlowPath {
 public:
  SlowPath(const Context& context, std::uint32_t icmp_rate, bool reassembles);

  /// Gives each of the packets its verdict. `errors` are this node's own, and count apart.
  void finish(Burst& burst, PacketSet packets, PacketSet errors, Verdict* verdicts);

  Outbox& outbox() { return outbox_; }
  Arrivals& arrivals() { return arrivals_; }

 private:
  Verdict handle_exception(Burst& burst, unsigned i, Action action);
  Verdict drop_or_punt(const Burst& burst, unsigned i, DropReason reason) const;
  Verdict deliver(Burst& burst, unsigned i);
  bool is_liveness(Burst& burst, unsigned i, unsigned offset);
  Verdict reassemble(Burst& burst, unsigned i);
  bool is_for_this_link(const Burst& burst, unsigned i) const;
  void tell_sender(const Burst& burst, unsigned i, DropReason reason);

  const Context& context_;
  Outbox outbox_;
  Arrivals arrivals_;
  Output output_;
  std::optional<Reassembly> reassembly_;
  /// Path MTU discovery has a bucket of its own, so that no flood of other errors can stall TCP.
  TokenBucket too_big_errors_;
  TokenBucket other_errors_;
  std::optional<TokenBucket::Clock::time_point> now_;  ///< Read once in a burst, if at all.
};

}  // namespace segue::dataplane
