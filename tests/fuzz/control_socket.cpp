// Fuzzes requests to segue-control's socket, and the CLI's rendering of the replies.

#include <asio/io_context.hpp>
#include <nlohmann/json.hpp>
#include <sys/socket.h>
#include <sys/un.h>

#include "control/api/socket/protocol.hpp"
#include "control/api/socket/server.hpp"
#include "control/bgp/session/speaker.hpp"
#include "control/fib/latency.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {
namespace {

/// Ignores the speaker's events. None occur, because all peers are passive.
struct NullListener : bgp::Speaker::Listener {
  void session_up(bgp::PeerIndex, const bgp::Session&, const IpAddress&) override {}
  void session_down(bgp::PeerIndex, bool) override {}
  void family_lost(bgp::PeerIndex, Family) override {}
  void refresh_wanted(bgp::PeerIndex, Family) override {}
  Result<> update(bgp::PeerIndex, const bgp::Update&) override { return {}; }
};

config::Config with_passive_peers() {
  config::Config config = sample_config(Rules::with_patterns);
  for (config::Peer& each : config.bgp.peers) each.passive = true;
  return config;
}

/// Returns a headend that has received the sample routes and topology. Requests do not modify the
/// headend, so all inputs share it.
test::Rig& running_headend() {
  static test::Rig rig(with_passive_peers(), 1, memory_file_system);
  control::Importer& importer = rig.headend().importer();
  if (importer.rib_in(0) != nullptr) return rig;
  importer.session_up(0, test::session_with());
  std::vector<Bytes> messages = sample_routes();
  for (const LinkStateObject& each : sample_network()) messages.push_back(each.message());
  for (const Bytes& each : messages)
    std::ignore = importer.update(0, test::updates_in(each, test::session_with()).at(0));
  rig.settle();
  return rig;
}

/// Sends a request, and returns everything that the server writes before it becomes idle.
std::string answer_to(std::string_view request) {
  test::Rig& rig = running_headend();
  show::EventStream events(rig.config(), rig.headend());
  asio::io_context io(1);
  NullListener listener;
  const control::InstallLatency latency;
  const auto speaker = test::must(
      bgp::Speaker::start(io, rig.config().node, rig.config().bgp, listener, bgp::Start::cold));
  const auto server =
      test::must(show::Server::listen(io, {rig.config(), rig.headend(), *speaker, latency}, events,
                                      [](const auto& done) { done(fail("there is no file")); }));
  server->serve();

  sockaddr_un address{AF_UNIX, {}};
  (rig.config().node.run_dir.path + "/control.sock")
      .copy(address.sun_path, sizeof address.sun_path - 1);
  const Descriptor link(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0));
  require(connect(link.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 &&
              send(link.get(), request.data(), request.size(), MSG_NOSIGNAL) >= 0,
          "the socket takes no request");
  io.poll();
  rig.headend().observer = nullptr;
  std::string answer(1 << 16, 0);
  answer.resize(std::max<ssize_t>(recv(link.get(), answer.data(), answer.size(), 0), 0));
  return answer;
}

/// Turns an input into a request line. An input that begins with a zero octet is a binary trace
/// record, and is hex-encoded here because a fuzzer would rarely produce valid hex.
std::string request_in(ByteView input) {
  if (input.empty() || input[0] != 0) return {input.begin(), input.end()};
  Bytes trace_record(input.begin() + 1, input.end());
  trace_record.resize(sizeof(trace::TraceRecord));
  return fmt::format("{{\"passage\":\"{}\"}}\n", to_hex(trace_record));
}

void make_a_request(ByteView input) {
  const std::string line = request_in(input);
  const std::string answer = answer_to(line);
  const auto request = show::decode_request(line);
  if (!request || answer.empty()) return;
  require(answer == "\n" || answer.ends_with("\n\n"), "an answer has no end");
  for (std::string_view rest = answer; rest != "\n"; rest.remove_prefix(rest.find('\n') + 1)) {
    const std::string item(rest.substr(0, rest.find('\n')));
    require(is_plain_text(request->encoding == show::Encoding::text
                              ? item
                              : request->topic->render(show::Json::parse(item))),
            "a control character reaches the terminal");
  }
}

std::vector<Bytes> control_socket_seeds() {
  std::vector<Bytes> seeds{octets_of(show::reload_request), octets_of(show::events_request)};
  const show::Filter filter{
      Color{3}, test::ip("2001:db8::1"), test::prefix("10.0.0.0/8"), "red", "p", {}};
  for (const show::Topic* topic : show::topics) {
    for (const show::Filter& each : {show::Filter{}, filter})
      seeds.push_back(octets_of(encode(show::Request{topic, each})));
  }
  seeds.push_back(octets_of(encode(show::Request{&show::route_topic, {}, show::Encoding::text})));

  for (const Bytes& frame : sample_frames()) {
    const auto octets = std::bit_cast<std::array<std::uint8_t, sizeof(trace::TraceRecord)>>(
        test::must(running_headend().engine().dry_run(PortId{0}, frame)));
    Writer(seeds.emplace_back()).u8(0).bytes(octets);
  }
  return seeds;
}

}  // namespace

const Target control_socket_target{"control-socket", make_a_request, control_socket_seeds};

}  // namespace segue::fuzz
