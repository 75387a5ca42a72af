#include "control/cli/decode/pcap_reader.hpp"

#include <netinet/in.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <map>
#include <memory>

#include "lib/base/format.hpp"

namespace segue::decoder {
namespace {

/// A missing TCP segment is considered lost once more than this many octets are queued behind it.
constexpr std::size_t max_out_of_order = 16 << 20;

struct TcpSegment {
  TcpDirection flow;
  std::uint32_t sequence = 0;
  bool is_syn = false;
  ByteView payload{};
};

/// Returns false if the link type is unknown. A frame that is not IP is skipped to its end.
bool skip_link_header(Reader& in, int link_type) {
  constexpr std::array<std::uint16_t, 2> vlan_tags{0x8100, 0x88a8};
  constexpr std::array<std::uint16_t, 2> ip_types{0x0800, 0x86dd};
  std::uint16_t type = ip_types[0];
  switch (link_type) {
    case DLT_EN10MB:
      in.skip(12);
      while (std::ranges::count(vlan_tags, type = in.u16()) != 0) in.skip(2);
      break;
    case DLT_LINUX_SLL:
      in.skip(14);
      type = in.u16();
      break;
    case DLT_LINUX_SLL2:
      type = in.u16();
      in.skip(18);
      break;
    case DLT_NULL:
    case DLT_LOOP: in.skip(4); break;
    case DLT_RAW:
    case DLT_IPV4:
    case DLT_IPV6: break;
    default: return false;
  }
  if (std::ranges::count(ip_types, type) == 0) in.rest();
  return true;
}

std::optional<TcpSegment> read_segment(Reader in) {
  const std::uint8_t first = in.u8();
  const bool is_ipv4 = first >> 4 == 4;
  if (!is_ipv4 && first >> 4 != 6) return std::nullopt;
  const std::size_t options = is_ipv4 ? 4U * (first & 15U) - 20U : 0;
  in.skip(is_ipv4 ? 1 : 3);
  const std::size_t length = in.u16();
  const bool is_fragment = is_ipv4 && (in.u32() & 0x3fff) != 0;
  in.skip(is_ipv4 ? 1 : 0);
  const std::uint8_t protocol = in.u8();
  in.skip(is_ipv4 ? 2 : 1);
  TcpSegment segment;
  segment.flow.from.address = IpAddress::read(in, is_ipv4 ? IpFamily::ipv4 : IpFamily::ipv6);
  segment.flow.to.address = IpAddress::read(in, segment.flow.from.address.family);
  in.skip(options);

  // A packet that was captured before TCP segmentation offload may have an IP length of 0.
  const std::size_t payload = length == 0 ? in.remaining() : length - (is_ipv4 ? 20 + options : 0);
  Reader tcp(in.take(std::min(payload, in.remaining())));
  segment.flow.from.port = tcp.u16();
  segment.flow.to.port = tcp.u16();
  segment.sequence = tcp.u32();
  tcp.skip(4);
  const std::size_t header = std::size_t{4} * (tcp.u8() >> 4);
  segment.is_syn = (tcp.u8() & 2) != 0;
  tcp.skip(header - 14);
  segment.payload = tcp.rest();
  return protocol == IPPROTO_TCP && !is_fragment && tcp.ok() ? std::optional(segment)
                                                             : std::nullopt;
}

/// Reassembles one direction of a TCP connection, and finds the BGP messages in it.
class TcpStream {
 public:
  /// A SYN normally uses one sequence number. Edited captures may put data in the SYN without
  /// counting the flag, so a first segment with data starts at its own sequence number.
  TcpStream(const TcpSegment& first, const CaptureListener& listener)
      : flow_(first.flow),
        listener_(&listener),
        start_(first.sequence + (first.payload.empty() ? 1 : 0)) {}

  void add_segment(const TcpSegment& segment) {
    const auto ahead =
        static_cast<std::int32_t>(segment.sequence - start_ - static_cast<std::uint32_t>(next_));
    Bytes& held = out_of_order_[next_ + ahead];
    if (held.size() < segment.payload.size()) {
      out_of_order_size_ += segment.payload.size() - held.size();
      held.assign(segment.payload.begin(), segment.payload.end());
    }
    advance(out_of_order_size_ > max_out_of_order);
  }

  void finish() {
    advance(true);
    if (!unread_.empty()) report_gap("the capture ends inside a message");
  }

 private:
  void advance(bool skip_gaps) {
    while (!out_of_order_.empty() && (skip_gaps || out_of_order_.begin()->first <= next_)) {
      const auto node = out_of_order_.extract(out_of_order_.begin());
      const Bytes& octets = node.mapped();
      out_of_order_size_ -= octets.size();
      if (node.key() > next_) {
        report_gap(counted(node.key() - next_, "octet was", "octets were") + " not captured");
        unread_.clear();
        is_aligned_ = false;
        next_ = node.key();
      }
      const std::int64_t repeated = std::min(next_ - node.key(), std::ssize(octets));
      unread_.insert(unread_.end(), octets.begin() + repeated, octets.end());
      next_ += std::ssize(octets) - repeated;
      read_messages();
    }
  }

  void read_messages() {
    ByteView rest = unread_;
    while (true) {
      const auto frame = bgp::next_frame(rest, bgp::extended_message_size);
      if (!frame) {
        if (std::exchange(is_aligned_, false)) report_gap(frame.error().cause);
        rest = {std::find(rest.begin() + 1, rest.end(), 0xff), rest.end()};
      } else if (const std::optional<bgp::Frame>& whole = *frame) {
        is_bgp_ = is_aligned_ = true;
        listener_->message(flow_, *whole);
        rest = rest.subspan(whole->size());
      } else {
        break;
      }
    }
    unread_.erase(unread_.begin(), unread_.end() - std::ssize(rest));
  }

  void report_gap(std::string_view cause) const {
    if (is_bgp_) listener_->gap(flow_, cause);
  }

  TcpDirection flow_;
  const CaptureListener* listener_;
  std::uint32_t start_;
  std::int64_t next_ = 0;  ///< The offset in the stream of the next octet expected.
  std::map<std::int64_t, Bytes> out_of_order_;  ///< By offset in the stream.
  std::size_t out_of_order_size_ = 0;
  Bytes unread_;
  bool is_bgp_ = false;
  bool is_aligned_ = false;
};

}  // namespace

bool is_capture(ByteView start) {
  constexpr std::array<std::uint32_t, 5> magic{0xa1b2c3d4, 0xd4c3b2a1, 0xa1b23c4d, 0x4d3cb2a1,
                                               0x0a0d0d0a};
  return std::ranges::count(magic, Reader(start).u32()) != 0;
}

Result<> read_capture(ByteView file, const CaptureListener& listener) {
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  std::FILE* stream = fmemopen(const_cast<std::uint8_t*>(file.data()), file.size(), "r");
  if (stream == nullptr) return tl::unexpected(error_text());
  const std::unique_ptr<pcap_t, decltype(&pcap_close)> capture(
      pcap_fopen_offline(stream, error.data()), pcap_close);
  if (!capture) {
    std::fclose(stream);
    return fail("{}", error.data());
  }

  std::map<std::tuple<IpAddress, std::uint16_t, IpAddress, std::uint16_t>, TcpStream> streams;
  pcap_pkthdr* header = nullptr;
  const std::uint8_t* packet = nullptr;
  int status = 0;
  while ((status = pcap_next_ex(capture.get(), &header, &packet)) == 1) {
    Reader in({packet, header->caplen});
    if (const int link_type = pcap_datalink(capture.get()); !skip_link_header(in, link_type)) {
      return fail("its link type, {}, is neither Ethernet, IP nor Linux's \"any\"", link_type);
    }
    const auto segment = read_segment(in);
    if (!segment || (segment->payload.empty() && !segment->is_syn)) continue;
    const auto& [from, to] = segment->flow;
    const auto [entry, is_new] =
        streams.try_emplace({from.address, from.port, to.address, to.port}, *segment, listener);
    if (segment->is_syn && !is_new)
      std::exchange(entry->second, TcpStream(*segment, listener)).finish();
    if (!segment->payload.empty()) entry->second.add_segment(*segment);
  }
  for (auto& entry : streams) entry.second.finish();
  if (status == PCAP_ERROR) return fail("{}", pcap_geterr(capture.get()));
  return {};
}

}  // namespace segue::decoder
