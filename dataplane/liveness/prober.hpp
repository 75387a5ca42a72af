// The S-BFD initiators (RFC 7880, section 7.3), which all run on one lcore. The caller supplies the
// time for their timers.
//
// A session fails only when its detection time has passed and `multiplier` probes have gone
// unanswered. So an lcore that was descheduled, or had no buffers, takes no session down.
#pragma once

#include <chrono>
#include <random>

#include "dataplane/pipeline/outbox.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "dataplane/tables/memory/arena.hpp"

struct rte_mempool;

namespace segue::dataplane {

class Prober {
 public:
  using Time = std::chrono::microseconds;

  /// The interval at which the sessions are polled.
  static constexpr Time resolution{500};

  Prober(const Context& context, Outbox& outbox) : context_(context), outbox_(outbox) {}

  /// Puts the probes that are due in the outbox.
  void run(Time now, rte_mempool* buffers);

 private:
  /// The only part of a session that is read while nothing is due.
  struct PollState {
    std::uint32_t discriminator = 0;
    std::uint32_t answers = 0;
    Time due{};
  };

  struct Session {
    Liveness state = Liveness::starting;
    bool has_been_up = false;
    bool is_admin_down = false;  ///< The last reply had the state AdminDown.
    unsigned unanswered = 0;
    Time interval{};  ///< The transmit interval while replies are arriving.
    Time last_sent{};
    Time next_send{};
    Time deadline{};
    Time held_until{};
  };

  /// Returns the slots that are new or gone, have a reply, or have a timer that has run out.
  std::span<const Slot> find_busy_sessions(Slot extent, Time now);
  void serve(Slot slot, Time now, rte_mempool* buffers);
  void run_timers(Slot slot, Time now, rte_mempool* buffers);
  void handle_reply(Slot slot, Time now);
  void send(Slot slot, NextHop next_hop, Time now, rte_mempool* buffers);
  void fail(Slot slot, DownReason reason);
  void enter(Slot slot, Liveness state);
  Time jitter(Time interval);

  const Context& context_;
  Outbox& outbox_;
  Arena<PollState> poll_states_{stats::probe_slots, Use::seldom};
  Arena<Session> sessions_{stats::probe_slots, Use::seldom};
  Arena<Slot> busy_{stats::probe_slots, Use::seldom};
  Time next_poll_{};
  std::minstd_rand random_;
};

}  // namespace segue::dataplane
