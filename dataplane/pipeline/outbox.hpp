// Holds the packets that the engine generates, until its caller sends them.
#pragma once

#include <vector>

#include "dataplane/pipeline/verdict.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// Each packet has a verdict. Check room() before add(), so that an lcore never allocates memory.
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
