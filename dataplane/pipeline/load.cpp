#include <algorithm>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

void Burst::reload(unsigned i) {
  frame[i] = start_of(*packets[i]);
  frame_size[i] = packets[i]->data_len;
}

void load(Burst& burst, std::span<rte_mbuf* const> packets) {
  constexpr std::size_t widest_vector = 16;
  burst.packets = packets.data();
  burst.count = static_cast<unsigned>(packets.size());
  burst.tunnels = burst.expiring = burst.decapsulated = burst.needs_slow_path = 0;
  for (std::size_t i = 0; i < packets.size(); ++i) {
    const rte_mbuf& packet = *packets[i];
    std::uint8_t* frame = start_of(packet);
    __builtin_prefetch(frame);
    burst.frame[i] = frame;
    burst.frame_size[i] = packet.pkt_len == packet.data_len ? packet.data_len : 0;
  }
  std::fill(burst.frame.begin() + packets.size(),
            burst.frame.begin() + round_up(packets.size(), widest_vector), burst.frame[0]);
}

}  // namespace segue::dataplane
