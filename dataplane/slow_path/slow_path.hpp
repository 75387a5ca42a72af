// Handles the packets that rewrite() leaves. Each is sent by the general output code, delivered to
// the host, reassembled, or dropped, possibly with an ICMP error.
#pragma once

#include <optional>

#include "dataplane/slow_path/output.hpp"
#include "dataplane/slow_path/reassembly.hpp"
#include "lib/base/token_bucket.hpp"

namespace segue::dataplane {

/// Packets that are to pass through the stages as if they had arrived on the current port: ICMP
/// errors, replies to S-BFD probes, and reassembled packets. Each packet of a burst adds at most
/// one.
struct Reinjected {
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

  /// Sets the verdict of each of `packets`. `errors` are this node's own ICMP errors, whose drops
  /// are counted separately.
  void finish(Burst& burst, PacketSet packets, PacketSet errors, Verdict* verdicts);

  Outbox& outbox() { return outbox_; }
  Reinjected& reinjected() { return reinjected_; }

 private:
  Verdict handle_exception(Burst& burst, std::size_t i, Action action);
  Verdict drop_or_punt(const Burst& burst, std::size_t i, DropReason reason) const;
  Verdict deliver(Burst& burst, std::size_t i);
  bool consume_bfd(Burst& burst, std::size_t i, unsigned offset);
  Verdict reassemble(Burst& burst, std::size_t i);
  bool is_for_this_link(const Burst& burst, std::size_t i) const;
  void send_icmp_error(const Burst& burst, std::size_t i, DropReason reason);

  const Context& context_;
  Outbox outbox_;
  Reinjected reinjected_;
  Output output_;
  std::optional<Reassembly> reassembly_;
  /// Path MTU discovery has its own rate limit, so that a flood of other errors cannot stall TCP.
  TokenBucket too_big_errors_;
  TokenBucket other_errors_;
  std::optional<TokenBucket::Clock::time_point> now_;  ///< Read at most once per burst.
};

}  // namespace segue::dataplane
