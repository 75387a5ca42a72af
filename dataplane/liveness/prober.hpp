// The S-BFD initiators (RFC 7880, section 7.3), all on one lcore. It reads no clock for its timers.
//
// A session fails when its detection time has passed and as many probes as its multiplier have gone
// unanswered. So an lcore that was kept from running, or had no buffers, takes nothing down.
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

  /// How often it looks at the sessions.
  static constexpr Time resolution{500};

  Prober(const Context& context, Outbox& outbox) : context_(context), outbox_(outbox) {}

  /// Puts the probes that are due in the outbox.
  void run(Time now, rte_mempool* buffers);

 private:
  /// All that is read of a session while nothing is due.
  struct Alarm {
    std::uint32_t discriminator = 0;
    std::uint32_t answers = 0;
    Time due{};
  };

  struct Session {
    Liveness state = Liveness::starting;
    bool has_been_up = false;
    bool is_admin_down = false;  ///< By the last answer.
    unsigned unanswered = 0;
    Time interval{};  ///< While it is answered.
    Time last_sent{};
    Time next_send{};
    Time deadline{};
    Time held_until{};
  };

  void attend(Slot slot, Time now, rte_mempool* buffers);
  void hear(Slot slot, Time now);
  void send(Slot slot, NextHop next_hop, Time now, rte_mempool* buffers);
  void fail(Slot slot, DownReason reason);
  void enter(Slot slot, Liveness state);
  Time jitter(Time interval);

  const Context& context_;
  Outbox& outbox_;
  Arena<Alarm> alarms_{stats::probe_slots, Use::seldom};
  Arena<Session> sessions_{stats::probe_slots, Use::seldom};
  Time next_look_{};
  std::minstd_rand random_;
};

}  // namespace segue::dataplane
