// The counters, in a shared-memory file that the data plane writes and the control process reads.
// Each lcore counts in its own pages, so counting takes no lock. The probe state in the header is
// an exception: all lcores record liveness replies there (see probes.hpp).
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "lib/base/atomic.hpp"
#include "lib/base/mapping.hpp"
#include "lib/ring/limits.hpp"
#include "lib/stats/classifier.hpp"
#include "lib/stats/ports.hpp"
#include "lib/stats/probes.hpp"

namespace segue::stats {

struct alignas(16) Counter {
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;

  Counter& operator+=(const Counter& other) {
    packets += other.packets;
    bytes += other.bytes;
    return *this;
  }
  Counter& operator-=(const Counter& other) {
    packets -= other.packets;
    bytes -= other.bytes;
    return *this;
  }
  friend bool operator==(const Counter&, const Counter&) = default;
};

using ClassCounters = std::array<Counter, forwarding_classes>;

/// Events that an lcore counts, other than receiving, sending and dropping packets.
enum class WorkerEvent : std::uint8_t {
  to_host,
  from_host,
  to_resolve,
  icmp_sent,
  icmp_suppressed,
  icmp_undeliverable,
  fragmented,
  fragments_made,
  fragments_taken,
  reassembled,
  checksums_finished,
  probes_sent,
  probes_answered,
  probes_reflected,
  rescued,  ///< A packet took an FRR backup.
  marks_used,
  flows_scanned,
  flows_recognized,
  flows_refused,
  octets_scanned,
  spread,  ///< A packet was passed to another worker by software spreading.
};

/// The names that `segue show counters` prints.
inline constexpr auto event_names =
    std::to_array<std::string_view>({"to_host",         "from_host",          "to_resolve",
                                     "icmp_sent",       "icmp_suppressed",    "icmp_undeliverable",
                                     "fragmented",      "fragments_made",     "fragments_taken",
                                     "reassembled",     "checksums_finished", "probes_sent",
                                     "probes_answered", "probes_reflected",   "rescued",
                                     "marks_used",      "flows_scanned",      "flows_recognized",
                                     "flows_refused",   "octets_scanned",     "spread"});
static_assert(raw(WorkerEvent::spread) + 1 == event_names.size());

struct WorkerTotals {
  std::array<std::uint64_t, max_ports> received;
  std::array<std::uint64_t, max_ports> sent;
  std::array<std::uint64_t, max_ports> refused;  ///< The tx_full drops, by port.
  std::array<std::uint64_t, drop_reasons> drops;
  std::array<std::uint64_t, event_names.size()> events;
  std::uint64_t busy_ticks;  ///< TSC ticks spent in polling rounds that found a packet.

  void count(WorkerEvent event, std::uint64_t times = 1) { events[raw(event)] += times; }
};

struct VlanCounters {
  std::uint64_t received = 0;
  std::uint64_t sent = 0;
};

/// Pointers to the counters of one lcore.
struct WorkerCounters {
  WorkerTotals* totals;
  ClassCounters* classes;  ///< Indexed by FC array slot.
  Counter* lists;          ///< Indexed by list slot.
  Counter* local_sids;     ///< Indexed by target slot.
  Counter* rules;
  VlanCounters* vlans;  ///< Indexed by InterfaceId.
};

inline constexpr unsigned max_workers = 64;

/// The sizes that decide the file's layout.
struct Shape {
  std::uint32_t workers = 1;
  ring::Limits limits;
  std::uint32_t fc_array_slots = 0;
  std::uint32_t list_slots = 0;
  std::uint32_t target_slots = 0;
  std::uint32_t interfaces = 0;
};

struct Header {
  std::array<char, 8> magic;
  std::uint32_t version;
  Shape shape;
  bool forwarding;
  Name instruction_set;
  std::array<std::uint32_t, max_workers> worker_cpus;
  /// The fraction of the last second for which each worker was busy.
  std::array<float, max_workers> worker_busy;
  std::array<PortStatus, max_ports> ports;
  std::array<std::uint32_t, max_interfaces> taps;  ///< The kernel ifindex of each TAP, or 0.
  std::array<OffloadStatus, max_ports> offloads;
  /// Drops counted by the thread that serves the TAPs.
  std::array<std::uint64_t, drop_reasons> host_drops;
  ClassifierStatus classifier;
  Probes probes;
};

class StatsFile {
 public:
  /// If `path` is empty, the counters are kept in private memory instead of a file.
  static Result<StatsFile> create(const std::string& path, const Shape& shape);
  static Result<StatsFile> open(const std::string& path);

  Header& header() const { return *file_.at<Header>(); }
  TapStatus& tap(InterfaceId id) const { return file_.at<TapStatus>(sizeof(Header))[raw(id)]; }
  unsigned workers() const { return layout_.workers; }
  WorkerCounters worker(unsigned index) const;

  /// Whether a producer has sent SyncPoint::forward.
  bool is_forwarding() const { return load_acquire(header().forwarding); }

  /// Allocates memory for the counters of FC arrays, lists or targets, for all IDs below `ids` and
  /// all slots below `slots`. Returns false if the file system is full.
  bool reserve(ring::Table table, std::uint32_t ids, std::uint32_t slots);

  bool reserve_rule_counters();
  Counter read_rule_counter(unsigned index) const;

  /// Zeroes the counters in `slot` and assigns the slot to an ID. The slot must be reserved, and no
  /// lcore may be using it.
  void bind(ring::Handle handle, std::uint32_t slot);

  /// Returns the slot of a list. This and the next three functions require that the list has been
  /// passed to bind().
  std::uint32_t slot(ring::ListId id) const;

  /// The path MTU that ICMP has reported for the list, or 0 if none.
  std::uint16_t& path_mtu(ring::ListId id) const;

  /// The slot of the list's probe, or 0 if the list is not probed.
  std::uint16_t& probe_slot(ring::ListId id) const;
  ProbeReading read_probe(ring::ListId id) const;

  /// These functions sum the counters of all lcores. A ring ID must have been passed to bind().
  ClassCounters read(ring::FcArrayId id) const;
  Counter read(ring::ListId id) const;
  Counter read(ring::TargetId local_sid) const;
  VlanCounters read(InterfaceId vlan) const;
  WorkerTotals totals() const;

 private:
  /// The directory entry for one ID.
  struct Binding {
    std::uint32_t slot;
    std::uint16_t path_mtu;
    std::uint16_t probe;
  };

  /// Where the counters of one table are.
  struct Section {
    std::size_t directory;  ///< The offset, in the file, of an array with a Binding for each ID.
    std::size_t counters;   ///< An offset within a worker's block.
    std::size_t slot_size;
    std::uint32_t ids;
    std::uint32_t slots;
    std::uint32_t reserved_ids = 0;
    std::uint32_t reserved_slots = 0;
  };

  struct Layout {
    explicit Layout(const Shape& shape);
    std::size_t block(unsigned worker) const { return first_block + worker * block_size; }

    unsigned workers;
    std::size_t header_size;  ///< Includes the TapStatus array that follows the header.
    /// Empty for tables that have no counters.
    std::array<Section, ring::object_tables> sections{};
    std::size_t totals_size;  ///< Includes the VLAN counters that follow the totals.
    std::size_t rules;        ///< The offset of the rule counters within a worker's block.
    std::size_t first_block;
    std::size_t block_size;
  };

  StatsFile(Mapping file, const Layout& layout) : file_(std::move(file)), layout_(layout) {}

  const Section& section(ring::Table table) const { return layout_.sections[raw(table)]; }
  Counter sum(ring::Handle handle, unsigned counter = 0) const;

  Mapping file_;
  Layout layout_;
  bool has_rule_counters_ = false;
};

}  // namespace segue::stats
