// Real mbufs, for tests in which the engine allocates, chains or frees mbufs.
#pragma once

#include <rte_eal.h>
#include <rte_mbuf.h>
#include <sched.h>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/test/packets.hpp"

namespace segue::test {

inline void start_eal() {
  static const TemporaryDirectory directory;
  static const int status = [] {
    std::vector<std::string> words{"test",
                                   "--no-huge",
                                   "--no-pci",
                                   "--no-shconf",
                                   "--no-telemetry",
                                   "-m256",
                                   "--log-level=error",
                                   fmt::format("--lcores=0@{}", sched_getcpu())};
    std::vector<char*> pointers(words.size());
    std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
    setenv("RUNTIME_DIRECTORY", directory.path().c_str(), 1);
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    const int outcome = rte_eal_init(static_cast<int>(pointers.size()), pointers.data());
    sched_setaffinity(0, sizeof cpus, &cpus);
    return outcome;
  }();
  if (status < 0) throw std::runtime_error("the EAL does not start");
}

class Pool : Pinned {
 public:
  explicit Pool(std::uint16_t buffer_size = RTE_MBUF_DEFAULT_BUF_SIZE, unsigned cache_size = 0) {
    static unsigned made = 0;
    start_eal();
    pool_ = rte_pktmbuf_pool_create(fmt::to_string(++made).c_str(), 4095, cache_size, 0,
                                    buffer_size, SOCKET_ID_ANY);
    if (pool_ == nullptr) throw std::bad_alloc();
  }
  ~Pool() { rte_mempool_free(pool_); }

  rte_mempool* get() const { return pool_; }
  unsigned in_use() const { return rte_mempool_in_use_count(pool_); }

  /// Returns the frame as a chain whose mbufs hold at most `each` octets.
  rte_mbuf* load(ByteView frame, std::size_t each = RTE_MBUF_DEFAULT_DATAROOM) const {
    rte_mbuf* head = nullptr;
    for (Reader in(frame); head == nullptr || !in.empty();) {
      const ByteView part = in.take(std::min(each, in.remaining()));
      rte_mbuf* mbuf = rte_pktmbuf_alloc(pool_);
      std::ranges::copy(part, rte_pktmbuf_append(mbuf, static_cast<std::uint16_t>(part.size())));
      if (head == nullptr) {
        head = mbuf;
      } else {
        rte_pktmbuf_chain(head, mbuf);
      }
    }
    return head;
  }

 private:
  rte_mempool* pool_;
};

/// Passes packets through an engine, returns copies of its output, and frees the mbufs. Packets
/// that the engine kept are left out, and packets that it generated come last.
inline std::vector<Output> forward(dataplane::Forwarder& forwarder, std::vector<rte_mbuf*> packets,
                                   PortId port = {}) {
  std::vector<dataplane::Verdict> verdicts(packets.size());
  forwarder.process(port, packets, verdicts.data());
  std::ranges::copy(forwarder.outbox().packets, std::back_inserter(packets));
  std::ranges::copy(forwarder.outbox().verdicts, std::back_inserter(verdicts));
  forwarder.outbox().clear();
  std::vector<Output> outputs;
  for (std::size_t i = 0; i < packets.size(); ++i) {
    if (verdicts[i] == dataplane::Verdict::taken()) continue;
    if (const char* fault = nullptr; rte_mbuf_check(packets[i], 1, &fault) != 0)
      throw std::logic_error(fault);
    Bytes& frame = outputs.emplace_back(Output{verdicts[i], Bytes(packets[i]->pkt_len)}).frame;
    if (!frame.empty()) dataplane::copy_out(*packets[i], 0, packets[i]->pkt_len, frame.data());
    rte_pktmbuf_free(packets[i]);
  }
  return outputs;
}

}  // namespace segue::test
