// The fixture of most headend tests: a standard configuration, and a headend with two BGP peers.
#pragma once

#include <gmock/gmock.h>

#include <map>

#include "tests/headend/rig.hpp"

namespace segue::test {

inline const IpAddress endpoint = ip("2001:db8::1");
// First SIDs, by which the tests tell paths apart.
inline const std::string gold = "2001:db8:100::1";
inline const std::string silver = "2001:db8:200::1";
inline const std::string bronze = "2001:db8:300::1";

inline config::Config fixture_config(const std::string& more = "") {
  return headend_config(R"(
    node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8:ffff::1"}
    port = [
      {name = "access", device = "a", mac = "02:00:00:00:0a:01", addresses = ["198.51.100.1/24"]},
      {name = "core", device = "c", mac = "02:00:00:00:0f:01", addresses = ["2001:db8:f::1/64"]}]
    neighbor = [
      {port = "access", address = "198.51.100.2", mac = "02:00:00:00:0a:02"},
      {port = "core", address = "2001:db8:f::2", mac = "02:00:00:00:0f:02"},
      {port = "core", address = "2001:db8:f::3", mac = "02:00:00:00:0f:03"}]
    route = [{prefix = "2001:db8::/32", via = "2001:db8:f::2"}]
    bgp.peer = [{address = "192.0.2.2", asn = 65000}, {address = "192.0.2.3", asn = 65000}]
    )" + more);
}

/// Adds two VRFs. The access port is in red, whose routes are advertised. Blue imports red's route
/// target and one more.
inline config::Config vpn_config(const std::string& more = "") {
  config::Config config = fixture_config(R"(
    vrf = [
      {name = "red", rd = "65000:7", import-targets = ["65000:1"], export-targets = ["65000:1"], color = 100},
      {name = "blue", import-targets = ["65000:1", "65000:2"]}]
    local-sid = [{sid = "fc00:0:1:46::", behavior = "End.DT46", vrf = "red"}]
    )" + more);
  config.interfaces[0].vrf = VrfId{1};
  return config;
}

/// Returns a candidate path with one segment list of one SID.
inline CandidatePath over(std::string_view first_sid) {
  return {.segment_lists = {list_of({first_sid})}};
}

inline PolicyKey key(std::uint32_t color) { return {endpoint, Color{color}}; }

/// Returns the packet's SIDs in travel order. For a dropped or unencapsulated packet, returns
/// Output::path().
inline std::string segments_of(const Output& output) {
  std::string text = output.path();
  if (output.verdict.is_drop() || text == "native") return text;
  constexpr std::size_t srh = 14 + 40;
  for (std::size_t left = output.frame[srh + 3]; left-- > 0;) {
    text += fmt::format(
        " {}", Sid{Reader(ByteView(output.frame).subspan(srh + 8 + 16 * left)).array<16>()});
  }
  return text;
}

inline CandidatePath with_metric(std::string_view first_sid, std::uint32_t metric) {
  CandidatePath path = over(first_sid);
  path.segment_lists[0].metrics = {{Metric::igp, metric}};
  return path;
}

/// A Rig with two established BGP sessions, and helpers that send UPDATEs as those peers. Each
/// helper then calls settle(), unless `paused` is set.
class Headend : public Rig {
 public:
  explicit Headend(config::Config config = fixture_config()) : Rig(std::move(config)) { connect(); }

  void connect() {
    for (std::uint32_t peer = 0; peer < 2; ++peer) {
      headend().importer().session_up(peer, session_with(65000, 0xc0000202 + peer));
    }
  }

  /// Receives UPDATEs from a peer. Returns the errors that would be logged, or "" if there are
  /// none.
  std::string receive(ByteView messages, std::size_t peer = 0) {
    std::string line;
    bgp::Session session = session_with();
    session.largest_message = bgp::extended_message_size;
    for (const bgp::Update& update : updates_in(messages, session)) {
      if (const auto outcome = headend().importer().update(peer, update); !outcome)
        line += outcome.error();
    }
    if (!paused) transactions = settle();
    return line;
  }

  /// Encodes an announcement with its mandatory attributes, and passes it to receive().
  std::string try_announce(const bgp::Announcement& announcement, bgp::Attributes attributes,
                           std::size_t peer = 0) {
    attributes.origin = bgp::Origin::igp;
    if (!attributes.as_path) attributes.as_path.emplace();
    if (attributes.tunnel_encapsulation) attributes.communities = {bgp::no_advertise};
    bgp::Session session = session_with();
    session.largest_message = bgp::extended_message_size;
    Bytes messages;
    must(encode_announcement(announcement, std::move(attributes), session, messages));
    return receive(messages, peer);
  }

  /// Calls try_announce(), and fails the test if the announcement is refused.
  void announce(const bgp::Announcement& announcement, bgp::Attributes attributes,
                std::size_t peer = 0) {
    EXPECT_EQ(try_announce(announcement, std::move(attributes), peer), "");
  }

  void policy(const bgp::PolicyNlri& nlri, const CandidatePath& path,
              bgp::Attributes attributes = {}, std::size_t peer = 0) {
    attributes.tunnel_encapsulation = bgp::encode_tunnel(path, {});
    announce({endpoint, {nlri}}, std::move(attributes), peer);
  }

  void policy(std::uint32_t color, const CandidatePath& path, bgp::Attributes attributes = {},
              std::size_t peer = 0) {
    policy({key(color), 1}, path, std::move(attributes), peer);
  }

  const control::Policy& state(std::uint32_t color) {
    const control::Policy* found = headend().policies().find(key(color));
    if (found == nullptr) throw std::runtime_error("no such policy");
    return *found;
  }

  /// Returns why the policy's most preferred candidate path is invalid, or "" if it is valid.
  std::string why_invalid(std::uint32_t color) {
    const control::Policy& policy = state(color);
    return headend()
        .policies()
        .validator()
        .why_invalid(key(color), policy, policy.candidates.front())
        .value_or("");
  }

  void route(std::string_view to, const IpAddress& via,
             const std::vector<std::uint32_t>& colors = {}, bgp::Attributes attributes = {},
             std::size_t peer = 0) {
    for (const std::uint32_t color : colors) {
      attributes.extended_communities.push_back(
          bgp::ExtendedCommunity::of(RouteColor{Color{color}}));
    }
    announce({via, {prefix(to)}}, std::move(attributes), peer);
  }

  void withdraw(const bgp::Nlri& nlri, std::size_t peer = 0) {
    Bytes messages;
    bgp::encode_withdrawal({&nlri, 1}, messages);
    receive(messages, peer);
  }
  void withdraw(std::uint32_t color, std::size_t peer = 0) {
    withdraw(bgp::PolicyNlri{key(color), 1}, peer);
  }

  /// Returns all UPDATEs that are pending for a peer. The test must first have called the
  /// exporter's session_up() for that peer.
  std::vector<bgp::Update> take_updates(std::size_t peer = 0) {
    Bytes messages;
    while (const auto output = headend().take_exports(peer))
      Writer(messages).bytes(output->messages);
    return updates_in(messages, session_with());
  }

  Output send(const Packet& packet = {}) { return forward(forwarder(), packet); }

  /// Sends a packet of the forwarding class, and returns its first SID, drop reason or "native".
  std::string path(unsigned forwarding_class = 0, std::string_view to = "203.0.113.1") {
    return send({ip(to), static_cast<std::uint8_t>(8 * forwarding_class)}).path();
  }

  std::string segments(unsigned forwarding_class = 0, std::string_view to = "203.0.113.1") {
    return segments_of(send({ip(to), static_cast<std::uint8_t>(8 * forwarding_class)}));
  }

  std::vector<std::string> paths_of_flows(std::uint16_t flows,
                                          std::string_view to = "203.0.113.1") {
    std::vector<Bytes> frames;
    frames.reserve(flows);
    for (std::uint16_t port = 0; port < flows; ++port)
      frames.push_back(Packet{ip(to), 0, port}.frame());
    std::vector<std::string> paths;
    for (const Output& output : forward(forwarder(), Mbufs(frames, 256)))
      paths.push_back(output.path());
    return paths;
  }

  bool paused = false;
  std::size_t transactions = 0;  ///< How many transactions the last receive() caused.
};

/// Returns the fraction of the flows that took `path`.
inline double share(const std::vector<std::string>& paths, const std::string& path) {
  return static_cast<double>(std::ranges::count(paths, path)) / static_cast<double>(paths.size());
}

}  // namespace segue::test
