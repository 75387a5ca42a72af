// Frames and mbufs for tests and benchmarks, made without the EAL.
#pragma once

#include <netinet/in.h>
#include <rte_mbuf_core.h>

#include <memory>
#include <vector>

#include "dataplane/engine/engine.hpp"
#include "lib/test/support.hpp"

namespace segue::test {

inline constexpr MacAddress port_mac{{2, 0, 0, 0, 0x0a, 1}};

/// The instruction sets that this CPU has.
inline std::vector<config::InstructionSet> instruction_sets() {
  using enum config::InstructionSet;
  std::vector sets{plain, avx2, avx512};
  std::erase_if(sets, [](auto set) { return !dataplane::cpu_supports(set); });
  return sets;
}

/// Fills in the checksum of the IPv4 header in a frame.
inline void seal_ipv4(Bytes& frame) {
  frame[24] = frame[25] = 0;
  std::uint32_t sum = 0;
  const std::size_t size =
      std::min<std::size_t>((frame[14] & 0xfU) * std::size_t{4}, frame.size() - 14);
  for (Reader in(ByteView(frame).subspan(14, size)); !in.empty();) sum += in.u16();
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  frame[24] = static_cast<std::uint8_t>(~sum >> 8);
  frame[25] = static_cast<std::uint8_t>(~sum);
}

/// A UDP packet, or one of another protocol that starts like one.
struct Packet {
  IpAddress destination = ip("203.0.113.1");
  std::uint8_t dscp = 0;
  std::uint16_t source_port = 1024;
  std::uint16_t payload = 18;
  std::uint8_t protocol = IPPROTO_UDP;
  std::uint8_t hop_limit = 64;
  std::uint16_t fragment = 0;    ///< IPv4's flags and offset.
  std::uint32_t flow_label = 0;  ///< IPv6 only.
  Bytes options{};               ///< IPv4 options, or IPv6 extension headers.

  Bytes frame() const {
    static const IpAddress source4 = ip("198.51.100.2");
    static const IpAddress source6 = ip("2001:db8:a::2");
    const bool ipv4 = destination.family == IpFamily::ipv4;
    const auto after_header = static_cast<std::uint16_t>(options.size() + 8 + payload);
    Bytes bytes;
    Writer out(bytes);
    out.bytes(port_mac.octets).u16(0x0200).u32(0x0a02).u16(ipv4 ? 0x0800 : 0x86dd);
    if (ipv4) {
      out.u8(static_cast<std::uint8_t>(0x45 + options.size() / 4))
          .u8(static_cast<std::uint8_t>(dscp << 2));
      out.u16(20 + after_header).u16(0).u16(fragment).u8(hop_limit).u8(protocol).u16(0);
    } else {
      out.u32(6U << 28 | dscp << 22 | flow_label).u16(after_header).u8(protocol).u8(hop_limit);
    }
    out.bytes((ipv4 ? source4 : source6).bytes()).bytes(destination.bytes()).bytes(options);
    out.u16(source_port).u16(5001).u16(8 + payload).u16(0);
    for (unsigned i = 0; i < payload; ++i) out.u8(static_cast<std::uint8_t>(i));
    if (ipv4) seal_ipv4(bytes);
    return bytes;
  }
};

/// Mbufs whose buffers are separate allocations, so that the sanitizer sees an overrun.
class Mbufs {
 public:
  explicit Mbufs(const std::vector<Bytes>& frames, std::uint16_t buffer_size = 2176)
      : mbufs_(frames.size()), buffers_(frames.size(), Bytes(buffer_size, 0xee)) {
    for (std::size_t i = 0; i < frames.size(); ++i) {
      rte_mbuf& mbuf = mbufs_[i];
      mbuf.buf_addr = buffers_[i].data();
      mbuf.buf_len = buffer_size;
      mbuf.data_off = RTE_PKTMBUF_HEADROOM;
      mbuf.nb_segs = 1;
      mbuf.pkt_len = mbuf.data_len = static_cast<std::uint16_t>(frames[i].size());
      std::ranges::copy(frames[i], buffers_[i].begin() + mbuf.data_off);
      pointers_.push_back(&mbuf);
    }
  }

  std::span<rte_mbuf* const> all() const { return pointers_; }

  Bytes frame(std::size_t i) const {
    const auto start = buffers_[i].begin() + mbufs_[i].data_off;
    return {start, start + mbufs_[i].data_len};
  }

 private:
  std::vector<rte_mbuf> mbufs_;
  std::vector<Bytes> buffers_;
  std::vector<rte_mbuf*> pointers_;
};

/// Returns every field that a parser sets for one packet.
inline auto parsed_facts(const dataplane::Burst& burst, unsigned i) {
  using dataplane::has;
  return std::tuple(has(burst.ipv4, i), has(burst.ipv6, i), has(burst.tunnels, i),
                    has(burst.expiring, i), burst.length[i], burst.dscp[i], burst.hash[i],
                    burst.outer_word[i], burst.target[i],
                    has(burst.ipv4, i) ? burst.ipv4_destination[i] : 0);
}

struct Output {
  dataplane::Verdict verdict;
  Bytes frame;

  /// The drop reason, the first SID, or "native".
  std::string path() const {
    if (verdict.is_drop()) return std::string(to_string(verdict.reason()));
    if (frame[12] != 0x86 || frame[20] != IPPROTO_ROUTING) return "native";
    return to_string(Sid{Reader(ByteView(frame).subspan(38)).array<16>()});
  }
};

/// Passes frames through an engine as if they had come in on port 0.
inline std::vector<Output> forward(dataplane::Forwarder& forwarder, const Mbufs& mbufs) {
  std::vector<dataplane::Verdict> verdicts(mbufs.all().size());
  forwarder.process(PortId{0}, mbufs.all(), verdicts.data());
  std::vector<Output> outputs;
  outputs.reserve(verdicts.size());
  for (std::size_t i = 0; i < verdicts.size(); ++i)
    outputs.push_back({verdicts[i], mbufs.frame(i)});
  return outputs;
}

inline Output forward(dataplane::Forwarder& forwarder, const Packet& packet) {
  return forward(forwarder, Mbufs({packet.frame()})).front();
}

}  // namespace segue::test
