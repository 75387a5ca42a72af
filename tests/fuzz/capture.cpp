// Fuzzes the reader that extracts BGP messages from pcap and pcapng files for `segue decode`.

#include "control/cli/decode/pcap_reader.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

void read_a_capture(ByteView input) {
  if (!decoder::is_capture(input)) return;
  std::size_t found = 0;
  std::ignore =
      decoder::read_capture(input, {[&](const decoder::TcpDirection&, const bgp::Frame& frame) {
                                      found += bgp::frame(frame.type, frame.body).size();
                                    },
                                    [](const decoder::TcpDirection&, std::string_view cause) {
                                      require(!cause.empty(), "a gap has no cause");
                                    }});
  require(found <= input.size(), "it has found more than the file holds");
}

/// A SYN, and then two KEEPALIVEs in three segments that come out of order.
std::vector<Bytes> a_connection(const std::string& link_header, IpFamily family) {
  const std::string stream = to_hex(bgp::frame(bgp::MessageType::keepalive)) +
                             to_hex(bgp::frame(bgp::MessageType::keepalive));
  const auto segment = [&](unsigned sequence, const char* flags, const std::string& payload) {
    const std::string tcp =
        fmt::format("0400 00b3 {:08x} 00000000 50{} 0000 00000000 {}", sequence, flags, payload);
    const std::size_t size = test::hex(tcp).size();
    const std::string header =
        family == IpFamily::ipv4
            ? fmt::format("4500 {:04x} 00000000 4006 0000 c0000201 c0000202", 20 + size)
            : fmt::format("60000000 {:04x} 0640 {:032x} {:032x}", size, 1, 2);
    return test::hex(link_header + header + tcp);
  };
  return {segment(0, "02", ""), segment(1, "10", stream.substr(0, 20)),
          segment(26, "10", stream.substr(50)), segment(11, "10", stream.substr(20, 30))};
}

Bytes as_pcap(std::uint32_t link_type, const std::vector<Bytes>& packets) {
  Bytes file = test::hex("a1b2c3d4 0002 0004 00000000 00000000 0000ffff");
  Writer out(file);
  out.u32(link_type);
  for (const Bytes& each : packets) {
    const auto size = static_cast<std::uint32_t>(each.size());
    out.u32(0).u32(0).u32(size).u32(size).bytes(each);
  }
  return file;
}

/// Returns a pcapng file whose link type is raw IP.
Bytes as_pcapng(const std::vector<Bytes>& packets) {
  Bytes file = test::hex(
      "0a0d0d0a 0000001c 1a2b3c4d 0001 0000 ffffffffffffffff 0000001c"
      "00000001 00000014 0065 0000 0000ffff 00000014");
  Writer out(file);
  for (Bytes each : packets) {
    const auto size = static_cast<std::uint32_t>(each.size());
    each.resize(round_up(size, 4));
    const auto block = static_cast<std::uint32_t>(32 + each.size());
    out.u32(6).u32(block).u32(0).u32(0).u32(0).u32(size).u32(size).bytes(each).u32(block);
  }
  return file;
}

std::vector<Bytes> capture_seeds() {
  const std::string zeros(24, '0');
  return {as_pcap(1, a_connection(zeros + "8100 0007 0800", IpFamily::ipv4)),
          as_pcap(113, a_connection(zeros + "0000 86dd", IpFamily::ipv6)),
          as_pcap(276, a_connection("0800" + zeros + "000000000000", IpFamily::ipv4)),
          as_pcap(0, a_connection("00000002", IpFamily::ipv4)),
          as_pcapng(a_connection("", IpFamily::ipv6))};
}

}  // namespace

const Target capture_target{"capture", read_a_capture, capture_seeds};

}  // namespace segue::fuzz
