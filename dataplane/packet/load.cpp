#include <rte_mbuf.h>

#include <algorithm>

#include "dataplane/packet/stages.hpp"

namespace segue::dataplane {

void load(Burst& burst, std::span<rte_mbuf* const> packets) {
  constexpr std::size_t widest_vector = 16;
  burst.packets = packets.data();
  burst.count = static_cast<unsigned>(packets.size());
  for (std::size_t i = 0; i < packets.size(); ++i) {
    const rte_mbuf& packet = *packets[i];
    std::uint8_t* frame = static_cast<std::uint8_t*>(packet.buf_addr) + packet.data_off;
    __builtin_prefetch(frame);
    burst.frame[i] = frame;
    burst.frame_size[i] = packet.pkt_len == packet.data_len ? packet.data_len : 0;
  }
  std::fill(burst.frame.begin() + packets.size(),
            burst.frame.begin() + round_up(packets.size(), widest_vector), burst.frame[0]);
}

}  // namespace segue::dataplane
