// The command-line options of `explain`, `trace` and `capture`.

#include "control/cli/options.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::cli {
namespace {

std::optional<Prefix> parse_host(const std::string& text) {
  const auto address = IpAddress::parse(text);
  return address ? std::optional(Prefix::host(*address)) : std::nullopt;
}

std::optional<Prefix> parse_host_or_prefix(const std::string& text) {
  const auto subnet = InterfaceAddress::parse(text);
  return subnet ? subnet->subnet() : parse_host(text);
}

std::optional<PortRange> parse_port(const std::string& text) {
  const auto port = parse_number<std::uint16_t>(text);
  return port > 0 ? std::optional(PortRange{*port, *port}) : std::nullopt;
}

std::optional<PortRange> parse_port_range(const std::string& text) {
  const auto first = parse_port(text.substr(0, text.find('-')));
  const auto last = parse_port(text.substr(text.find('-') + 1));
  return first && last && first->first <= last->last
             ? std::optional(PortRange{first->first, last->last})
             : std::nullopt;
}

/// Adds the options for header fields. A filter also accepts prefixes and port ranges.
void add_fields(CLI::App& command, Match& match, bool is_a_filter) {
  const auto addresses = is_a_filter ? parse_host_or_prefix : parse_host;
  const auto ports = is_a_filter ? parse_port_range : parse_port;
  const std::string address = is_a_filter ? "an address or a prefix" : "an IP address";
  const std::string port =
      is_a_filter ? "a port or a range, such as 5060-5061" : "a port from 1 to 65535";
  const auto dscp = [](const std::string& text) -> std::optional<std::uint8_t> {
    return config::parse::dscp(text);
  };
  add_parsed(command, "--source", match.source, addresses, address, "From " + address)
      ->required(!is_a_filter);
  add_parsed(command, "--destination", match.destination, addresses, address, "To " + address)
      ->required(!is_a_filter);
  add_parsed(command, "--dscp", match.dscp, dscp, "0 to 63, or a name such as EF",
             "A number or a name");
  add_parsed(command, "--protocol", match.protocol, config::parse::protocol,
             "0 to 255, or a name such as tcp", "A number or a name");
  add_parsed(command, "--source-port", match.source_port, ports, port, "From " + port);
  add_parsed(command, "--destination-port", match.destination_port, ports, port, "To " + port);
  add_parsed(command, "--source-mac", match.source_mac, MacAddress::parse, "a MAC address",
             "From a MAC address");
  command.parse_complete_callback([&match] {
    if (!match.allows_family(IpFamily::ipv4) && !match.allows_family(IpFamily::ipv6))
      throw CLI::ValidationError("--destination", "expected the IP version of --source");
  });
}

void add_limits(CLI::App& command, RecordOptions& options, const std::string& count_help) {
  command.add_option("--count", options.count, count_help)->check(CLI::PositiveNumber);
  command.add_option("--timeout", options.timeout_seconds, "End after this many seconds")
      ->check(CLI::Range(0.0, 1e9));
}

void add_octet(CLI::App& command, const std::string& name, std::uint8_t& field, unsigned maximum,
               const std::string& help) {
  command
      .add_option_function<unsigned>(
          name, [&field](unsigned value) { field = static_cast<std::uint8_t>(value); }, help)
      ->check(CLI::Range(maximum));
}

void add_explain(CLI::App& app, Invocation& call) {
  const auto options = std::make_shared<PacketOptions>();
  CLI::App& command =
      call.add(app, "explain", "Show what would become of a packet, and why",
               [&call, options] { return explain_packet(call.run_dir, *options, call.format); });
  command.add_option("--port", options->interface, "The port or VLAN by which it comes")
      ->required();
  add_fields(command, options->match, false);
  command.add_option("--payload", options->payload, "The first octets of its flow");
  command.add_option("--host", options->host, "The name in its flow's TLS SNI or HTTP Host")
      ->excludes("--payload");
  command.add_option("--length", options->length, "Pad the IP packet to this many octets")
      ->check(CLI::Range(9600));
  command.add_option("--flow-label", options->flow_label, "The IPv6 flow label")
      ->check(CLI::Range(0xfffff));
  add_octet(command, "--hop-limit", options->hop_limit, 255, "The hop limit or TTL; 64 by default");
  add_octet(command, "--priority", options->priority, 7, "The priority in the VLAN tag");
  call.add_json(command);
}

}  // namespace

void add_packet_commands(CLI::App& app, Invocation& call) {
  add_explain(app, call);

  const auto filter = std::make_shared<RecordOptions>();
  filter->count = 10;
  CLI::App& trace_command =
      call.add(app, "trace", "Show what becomes of the next packets that match, and why",
               [&call, filter] { return trace_packets(call.run_dir, *filter, call.format); });
  trace_command.add_option("--port", filter->interface, "The port or VLAN by which they come");
  add_fields(trace_command, filter->match, true);
  add_limits(trace_command, *filter, "How many; 10 by default");
  call.add_json(trace_command);

  const auto options = std::make_shared<RecordOptions>();
  const auto file = std::make_shared<std::string>();
  CLI::App& capture_command =
      call.add(app, "capture", "Write the frames that the ports receive and send as pcapng",
               [&call, options, file] { return capture(call.run_dir, *options, *file); });
  capture_command.add_option("FILE", *file, "A dash is standard output")->required();
  capture_command.add_option("--port", options->interface, "Only this port");
  add_limits(capture_command, *options, "End after this many frames");
}

}  // namespace segue::cli
