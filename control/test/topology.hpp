// What the tests of the SR database share.
#pragma once

#include <random>

#include "control/srdb/graph.hpp"
#include "lib/test/support.hpp"

namespace segue::test {

inline constexpr std::size_t unlimited_steps = SIZE_MAX;

/// Runs a task to its end, in slices of the given size.
template <typename Value>
Value finish(srdb::Task<Value> task, std::size_t steps = unlimited_steps) {
  for (Budget budget(steps); !task.resume(budget);) budget = Budget(steps);
  return task.result();
}

/// A small random network, held both as plain tables (for BruteForce) and as topology records (for
/// the solver). Router 0 is the headend.
struct RandomNetwork {
  struct Hop {
    unsigned from;
    unsigned to;
    srdb::Cost igp;
    srdb::LinkTraits traits;
    std::optional<Sid> sid;
    std::optional<IpAddress> neighbor;  ///< Set if the headend can send directly on this hop.
  };

  explicit RandomNetwork(unsigned seed) : random(seed), routers(4 + below(4)) {
    for (unsigned i = 0; i < routers; ++i) {
      is_overloaded.push_back(below(9) == 0);
      has_a_sid.push_back(below(7) != 0);
      add(srdb::NodeRecord{
          .id = id(i), .router_ids = {address(i)}, .is_overloaded = is_overloaded[i]});
      if (has_a_sid[i]) add(srdb::SidRecord{id(i), {node_sid(i), {1}}});
    }
    // A chain of routers with parallel links needs long segment lists.
    const bool is_a_chain = below(2) == 0;
    for (unsigned i = is_a_chain ? 2 * routers : routers + below(routers + 2); i-- > 0;) {
      const unsigned a = is_a_chain ? i % (routers - 1) : below(routers);
      const unsigned b = is_a_chain ? a + 1 : (a + 1 + below(routers - 1)) % routers;
      add_link(a, b);
      add_link(b, a);
    }
    if (below(3) == 0) add_a_lan();
    // This extra router has only one-way links, so the solver must not use it as a shortcut.
    add(srdb::LinkRecord{.from = id(0), .to = id(routers), .igp_metric = 1});
    add(srdb::LinkRecord{.from = id(routers), .to = id(routers - 1), .igp_metric = 1});
  }

  unsigned below(std::size_t count) { return static_cast<unsigned>(random() % count); }
  static srdb::NodeId id(unsigned router) { return {"test", std::to_string(router)}; }
  static IpAddress address(unsigned router) { return ip(fmt::format("2001:db8::1:{}", router)); }
  static Sid node_sid(unsigned router) { return sid(fmt::format("2001:db8::2:{}", router)); }
  void add(srdb::TopologyRecord each) {
    records.push_back(std::make_shared<const srdb::TopologyRecord>(std::move(each)));
  }

  srdb::LinkRecord link_from(unsigned from) {
    srdb::LinkRecord link{.from = id(from), .igp_metric = 1 + below(3)};
    if (below(2) == 0) link.traits.te_metric = below(4);
    if (below(10) != 0) link.traits.delay = below(6);
    link.traits.affinity.words[0] = below(8) | below(8);
    if (below(5) == 0) link.traits.srlgs = {7};
    return link;
  }

  Hop& add_hop(srdb::LinkRecord& link, unsigned from, unsigned to, const std::string& neighbor) {
    Hop& hop = hops.emplace_back(Hop{from, to, link.igp_metric.value(), link.traits, {}, {}});
    if (below(5) != 0) hop.sid = sid(fmt::format("2001:db8::3:{}", hops.size()));
    if (hop.sid) link.sids.push_back({.sid = *hop.sid, .neighbor = neighbor});
    return hop;
  }

  void add_link(unsigned from, unsigned to) {
    srdb::LinkRecord link = link_from(from);
    link.to = id(to);
    Hop& hop = add_hop(link, from, to, "");
    if (from == 0 && below(3) != 0)
      link.remote_addresses = {*(hop.neighbor = ip(fmt::format("2001:db8::4:{}", hops.size())))};
    add(link);
  }

  void add_a_lan() {
    const srdb::NodeId lan{"test", "lan", true};
    for (unsigned from = routers - 3; from < routers; ++from) {
      srdb::LinkRecord link = link_from(from);
      link.to = lan;
      link.traits.srlgs.clear();
      for (unsigned to = routers - 3; to < routers; ++to) {
        if (to != from) add_hop(link, from, to, id(to).router);
      }
      add(link);
      add(srdb::LinkRecord{.from = lan, .to = id(from), .igp_metric = 0});
    }
  }

  Intent intent() {
    Intent wanted{.metric = static_cast<std::uint8_t>(below(4)),
                  .max_sids = static_cast<std::uint8_t>(1 + below(3))};
    for (Affinity* each : {&wanted.exclude_any, &wanted.include_any, &wanted.include_all}) {
      if (below(8) == 0) each->words[0] = 1 + below(4);
    }
    if (below(4) == 0) wanted.excluded_srlgs = {7};
    if (below(5) == 0) wanted.excluded_nodes = {id(1 + below(routers - 1)).router};
    if (below(5) == 0) wanted.max_metric = below(8);
    return wanted;
  }

  std::mt19937 random;
  unsigned routers;
  std::vector<bool> is_overloaded;
  std::vector<bool> has_a_sid;
  std::vector<Hop> hops;
  srdb::RecordList records;
};

}  // namespace segue::test
