// Gives the peers' state machines their sockets and timers.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "control/bgp/session/peer.hpp"

namespace asio {
class io_context;
}

namespace segue::bgp {

/// A peer's place in the configuration.
using PeerIndex = std::size_t;

struct PeerHistory {
  std::optional<Time> up_since;
  std::uint64_t sessions = 0;
  std::uint64_t updates = 0;
  std::uint64_t malformed_updates = 0;
  std::array<std::uint64_t, deviation_names.size()> deviations{};  ///< UPDATEs that had each.
  std::string last_error;
};

class Speaker : Pinned {
 public:
  /// What happens on the sessions. A listener may call send() from inside these.
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void session_up(PeerIndex peer, const Session& session, const IpAddress& local) = 0;
    virtual void session_down(PeerIndex peer, bool is_graceful) = 0;
    virtual void family_lost(PeerIndex peer, Family family) = 0;
    virtual void refresh_wanted(PeerIndex peer, Family family) = 0;

    /// The error says which of its routes are malformed, and why.
    virtual Result<> update(PeerIndex peer, const Update& update) = 0;
  };

  /// Listens and connects as the settings say. The peers run with `io`. `future_addresses` are this
  /// node's own addresses that the kernel may not have yet; the speaker can listen on them anyway.
  static Result<std::unique_ptr<Speaker>> start(asio::io_context& io, const config::Node& node,
                                                const config::Bgp& settings, Listener& listener,
                                                Start start,
                                                std::span<const IpAddress> future_addresses = {});
  ~Speaker();

  /// Whether the kernel has what these peers need.
  static Result<> check(const config::Bgp& settings);

  /// Changes the peers, and leaves alone the sessions that can go on. The others end under their
  /// old indexes; then `renumber` is called; and from then on, the indexes are those of `settings`.
  void reconfigure(const config::Node& node, const config::Bgp& settings,
                   const std::function<void()>& renumber);

  /// Has a peer send all its routes again: by route refresh, or else by a new session.
  void request_routes(PeerIndex peer);

  /// This speaker has its routes back, so no later OPEN says that it is restarting.
  void finish_restart();

  /// Ends every session politely. Soon after, the speaker has no more work for `io`.
  void stop();

  void send(PeerIndex peer, Bytes messages);

  /// How much of what was sent is still waiting for the peer, in octets.
  std::size_t backlog(PeerIndex peer) const;

  std::size_t size() const { return links_.size(); }
  const Peer& peer(PeerIndex index) const;
  const PeerHistory& history(PeerIndex index) const;

 private:
  class Link;
  class Acceptor;

  Speaker(asio::io_context& io, Listener& listener);

  asio::io_context& io_;
  Listener& listener_;
  std::vector<std::unique_ptr<Link>> links_;
  std::vector<std::unique_ptr<Acceptor>> acceptors_;
};

}  // namespace segue::bgp
