#pragma once

#include <gmock/gmock.h>

#include <map>

#include "tests/headend/rig.hpp"

namespace segue::test {

inline const IpAddress endpoint = ip("2001:db8::1");
inline const std::string gold = "2001:db8:100::1";
inline const std::string silver = "2001:db8:200::1";

inline config::Config fixture_config() {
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
    bgp.peer = [{address = "192.0.2.2", asn = 65000}, {address = "192.0.2.3", asn = 65000}])");
}

inline CandidatePath over(std::string_view first_sid) {
  return {.segment_lists = {list_of({first_sid})}};
}

inline PolicyKey key(std::uint32_t color) { return {endpoint, Color{color}}; }

/// A rig with two sessions up, and short ways to speak on them. Each settles, unless `paused`.
class Headend : public Rig {
 public:
  explicit Headend(config::Config config = fixture_config()) : Rig(std::move(config)) { connect(); }

  void connect() {
    for (std::uint32_t peer = 0; peer < 2; ++peer) {
      headend().importer().session_up(peer, session_with(65000, 0xc0000202 + peer));
    }
  }

  /// Returns the line that would be logged, if any.
  std::string hear(ByteView messages, std::size_t peer = 0) {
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

  void announce(const bgp::Announcement& announcement, bgp::Attributes attributes,
                std::size_t peer) {
    attributes.origin = bgp::Origin::igp;
    if (!attributes.as_path) attributes.as_path.emplace();
    bgp::Session session = session_with();
    session.largest_message = bgp::extended_message_size;
    Bytes messages;
    must(encode_announcement(announcement, std::move(attributes), session, messages));
    EXPECT_EQ(hear(messages, peer), "");
  }

  void policy(std::uint32_t color, const CandidatePath& path, bgp::Attributes attributes = {},
              std::size_t peer = 0) {
    attributes.communities = {bgp::no_advertise};
    attributes.tunnel_encapsulation = bgp::encode_tunnel(path, {});
    announce({endpoint, {bgp::PolicyNlri{key(color), 1}}}, std::move(attributes), peer);
  }

  void route(std::string_view to, const IpAddress& via,
             const std::vector<std::uint32_t>& colors = {}, bgp::Attributes attributes = {},
             std::size_t peer = 0) {
    for (const std::uint32_t color : colors) {
      attributes.extended_communities.push_back(bgp::ExtendedCommunity::of(Color{color}));
    }
    announce({via, {prefix(to)}}, std::move(attributes), peer);
  }

  void withdraw(const bgp::Nlri& nlri, std::size_t peer = 0) {
    Bytes messages;
    bgp::encode_withdrawal({&nlri, 1}, messages);
    hear(messages, peer);
  }
  void withdraw(std::uint32_t color, std::size_t peer = 0) {
    withdraw(bgp::PolicyNlri{key(color), 1}, peer);
  }

  Output send(const Packet& packet = {}) { return forward(forwarder(), packet); }

  /// Where a packet of the class goes.
  std::string path(unsigned forwarding_class = 0, std::string_view to = "203.0.113.1") {
    return send({ip(to), static_cast<std::uint8_t>(8 * forwarding_class)}).path();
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
  std::size_t transactions = 0;  ///< Of the last thing heard.
};

inline double share(const std::vector<std::string>& paths, const std::string& path) {
  return static_cast<double>(std::ranges::count(paths, path)) / static_cast<double>(paths.size());
}

}  // namespace segue::test
