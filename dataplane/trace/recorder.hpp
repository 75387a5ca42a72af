#pragma once

#include "lib/trace/channel.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// An order, as the lcores carry it out. While there is none, they pay one test for each burst.
class Recorder {
 public:
  Recorder(const trace::Order& order, std::span<trace::Lane> lanes)
      : order_(order), lanes_(lanes) {}

  const trace::Order& order() const { return order_; }

  void record(unsigned worker, const trace::Passage& passage) const;

  /// It leaves out what the order does not ask for.
  void record(unsigned worker, trace::Record::Kind kind, PortId port,
              std::span<rte_mbuf* const> frames) const;

 private:
  void stamp(trace::Record& record, trace::Record::Kind kind, std::uint32_t size) const;

  trace::Order order_;
  std::span<trace::Lane> lanes_;
};

}  // namespace segue::dataplane
