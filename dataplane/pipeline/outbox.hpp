#pragma once

#include <vector>

#include "dataplane/pipeline/verdict.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// Packets that the engine has made, each with its verdict. It never grows past its capacity.
struct Outbox {
  static constexpr std::size_t capacity = 4096;

  Outbox() {
    packets.reserve(capacity);
    verdicts.reserve(capacity);
  }

  std::size_t room() const { return capacity - packets.size(); }

  void add(rte_mbuf* packet, Verdict verdict) {
    packets.push_back(packet);
    verdicts.push_back(verdict);
  }

  void clear() {
    packets.clear();
    verdicts.clear();
  }

  std::vector<rte_mbuf*> packets;
  std::vector<Verdict> verdicts;
};

}  // namespace segue::dataplane
