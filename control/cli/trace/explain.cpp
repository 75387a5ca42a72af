// `segue explain` and `segue trace`.

#include <fmt/chrono.h>
#include <netinet/in.h>
#include <nlohmann/json.hpp>

#include "control/cli/trace/trace_client.hpp"
#include "lib/base/format.hpp"

namespace segue::cli {
namespace {

/// Builds the transport header and payload. The checksum is left at zero, since no router checks
/// it.
Bytes transport_of(const PacketOptions& options, std::uint8_t protocol, std::size_t min_size) {
  const std::string payload = options.host.empty()
                                  ? options.payload
                                  : fmt::format("GET / HTTP/1.1\r\nHost: {}\r\n\r\n", options.host);
  const auto port = [](const std::optional<PortRange>& given) {
    return given ? given->first : std::uint16_t{49152};
  };
  Bytes octets;
  Writer out(octets);
  if (protocol_has_ports(protocol))
    out.u16(port(options.match.source_port)).u16(port(options.match.destination_port));
  if (protocol == IPPROTO_UDP)
    out.u16(static_cast<std::uint16_t>(std::max(min_size, 8 + payload.size()))).u16(0);
  if (protocol == IPPROTO_TCP) out.u64(0).u16(0x5018).u16(0xffff).u32(0);
  out.bytes(Bytes(payload.begin(), payload.end()));
  octets.resize(std::max({octets.size(), min_size, std::size_t{8}}));
  return octets;
}

Bytes frame_of(const PacketOptions& options, const InterfaceLocation& location) {
  const Match& match = options.match;
  const IpAddress& source = match.source.value().address;
  const IpAddress& destination = match.destination.value().address;
  const bool is_ipv4 = source.family == IpFamily::ipv4;
  const std::size_t header_size = is_ipv4 ? 20 : 40;
  const std::uint8_t protocol =
      match.protocol.value_or(options.host.empty() ? IPPROTO_UDP : IPPROTO_TCP);
  const Bytes rest = transport_of(options, protocol,
                                  std::max<std::size_t>(options.length, header_size) - header_size);
  const auto traffic_class = static_cast<std::uint8_t>(match.dscp.value_or(0) << 2);

  Bytes frame;
  Writer out(frame);
  out.bytes(location.mac.octets).bytes(match.source_mac.value_or(MacAddress{{2}}).octets);
  if (location.vlan != 0)
    out.u16(0x8100).u16(static_cast<std::uint16_t>(options.priority << 13 | location.vlan));
  const std::size_t start = frame.size() + 2;
  if (is_ipv4) {
    constexpr std::uint16_t dont_fragment = 0x4000;
    out.u16(0x0800)
        .u8(0x45)
        .u8(traffic_class)
        .u16(static_cast<std::uint16_t>(header_size + rest.size()));
    out.u16(0).u16(dont_fragment).u8(options.hop_limit).u8(protocol).u16(0);
  } else {
    out.u16(0x86dd).u32(6U << 28 | traffic_class << 20 | options.flow_label);
    out.u16(static_cast<std::uint16_t>(rest.size())).u8(protocol).u8(options.hop_limit);
  }
  out.bytes(source.bytes()).bytes(destination.bytes());
  if (is_ipv4) {
    std::uint32_t sum = 0;
    for (Reader in(ByteView(frame).subspan(start)); !in.empty();) sum += in.u16();
    while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
    frame[start + 10] = static_cast<std::uint8_t>(~sum >> 8);
    frame[start + 11] = static_cast<std::uint8_t>(~sum);
  }
  out.bytes(rest);
  return frame;
}

void print_trace_record(const show::Json& item, Format format) {
  fmt::print("{}",
             format == Format::json ? item.dump() + "\n" : show::trace_record_topic.render(item));
}

}  // namespace

Result<> explain_packet(const RunDir& run_dir, const PacketOptions& options, Format format) {
  const auto location = locate_interface(run_dir, options.interface);
  if (!location) return tl::unexpected(location.error());
  const Bytes frame = frame_of(options, *location);
  if (frame.size() > trace::DryRunMailbox::largest_frame)
    return fail("segue: the frame is over the limit of {} octets",
                trace::DryRunMailbox::largest_frame);
  return TraceClient::begin(run_dir, "explain")
      .and_then([&](const TraceClient& client) { return client.dry_run(location->port, frame); })
      .and_then([&](const trace::TraceRecord& trace_record) {
        return describe_record(run_dir, trace_record);
      })
      .map([&](const show::Json& item) { print_trace_record(item, format); });
}

Result<> trace_packets(const RunDir& run_dir, const RecordOptions& options, Format format) {
  trace::TraceFilter filter{.kind = trace::TraceFilter::Kind::trace_records,
                            .match = options.match};
  if (!options.interface.empty()) {
    const auto location = locate_interface(run_dir, options.interface);
    if (!location) return tl::unexpected(location.error());
    filter.match.port = location->port;
    if (location->vlan != 0) filter.match.vlan = location->vlan;
  }
  const auto print = [&](const trace::Sample& sample) {
    const auto trace_record = std::bit_cast<trace::TraceRecord>(
        Reader(sample.content()).array<sizeof(trace::TraceRecord)>());
    return describe_record(run_dir, trace_record).map([&](show::Json item) {
      constexpr std::int64_t second = 1'000'000'000;
      item["time"] = fmt::format("{:%FT%T}.{:06}Z", fmt::gmtime(sample.time / second),
                                 sample.time % second / 1000);
      if (format == Format::text) fmt::print("{} ", item.at("time").get<std::string>());
      print_trace_record(item, format);
    });
  };
  return TraceClient::begin(run_dir, "trace").and_then([&](const TraceClient& client) {
    return client.record(filter, options, print);
  });
}

}  // namespace segue::cli
