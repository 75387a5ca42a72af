#include <algorithm>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

void Burst::reload(std::size_t i) {
  frame[i] = start_of(*packets[i]);
  frame_size[i] = packets[i]->data_len;
}

bool move_back(Burst& burst, std::size_t i, unsigned headroom) {
  rte_mbuf& packet = *burst.packets[i];
  if (headroom + packet.data_len > packet.buf_len) return false;
  make_headroom(packet, headroom);
  burst.reload(i);
  return true;
}

void load(Burst& burst, std::span<rte_mbuf* const> packets) {
  constexpr std::size_t widest_vector = 16;
  burst.packets = packets.data();
  burst.count = static_cast<unsigned>(packets.size());
  burst.forget_parse(~PacketSet{0});
  burst.decapsulated = burst.needs_slow_path = 0;
  for_each_packet<4>(burst.all(), [&](std::size_t i) {
    const rte_mbuf& packet = *packets[i];
    std::uint8_t* frame = start_of(packet);
    __builtin_prefetch(frame, 1);
    burst.frame[i] = frame;
    burst.frame_size[i] = packet.pkt_len == packet.data_len ? packet.data_len : 0;
  });
  std::fill(burst.frame.begin() + packets.size(),
            burst.frame.begin() + round_up(packets.size(), widest_vector), burst.frame[0]);
}

}  // namespace segue::dataplane
