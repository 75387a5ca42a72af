// The BGP speaker, which connects each peer's state machine to sockets and timers.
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

/// A peer's index in the configuration.
using PeerIndex = std::size_t;

struct PeerHistory {
  std::optional<Time> up_since;
  std::uint64_t sessions = 0;
  std::uint64_t updates = 0;
  std::uint64_t malformed_updates = 0;
  std::array<std::uint64_t, deviation_names.size()> deviations{};  ///< UPDATE count, by Deviation.
  std::string last_error;
};

class Speaker : Pinned {
 public:
  /// Receives session events. A listener may call send() from inside these callbacks.
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void session_up(PeerIndex peer, const Session& session, const IpAddress& local) = 0;
    virtual void session_down(PeerIndex peer, bool is_graceful) = 0;
    virtual void family_lost(PeerIndex peer, Family family) = 0;
    virtual void refresh_wanted(PeerIndex peer, Family family) = 0;

    /// Returns an error that says which routes are malformed, and why.
    virtual Result<> update(PeerIndex peer, const Update& update) = 0;
  };

  /// Starts listening and connecting as configured, on the event loop `io`. `future_addresses` are
  /// this node's own addresses that the kernel may not have yet; the speaker can listen on them
  /// anyway.
  static Result<std::unique_ptr<Speaker>> start(asio::io_context& io, const config::Node& node,
                                                const config::Bgp& settings, Listener& listener,
                                                Start start,
                                                std::span<const IpAddress> future_addresses = {});
  ~Speaker();

  /// Checks that the kernel supports the TCP security options that the peers are configured with.
  static Result<> check(const config::Bgp& settings);

  /// Applies a new list of peers, and keeps the sessions that need no reset. The other sessions end
  /// first, under their old indexes. Then `renumber` is called, and from then on the indexes are
  /// those of `settings`.
  void reconfigure(const config::Node& node, const config::Bgp& settings,
                   const std::function<void()>& renumber);

  /// Makes a peer resend its routes: by ROUTE-REFRESH if it supports that, or else by resetting the
  /// session.
  void request_routes(PeerIndex peer);

  /// Clears the Restart State bit for later OPENs. Call it once this speaker has relearned its
  /// routes.
  void finish_restart();

  /// Ends every session with a NOTIFICATION. Soon afterwards, the speaker has no work left on `io`.
  void stop();

  void send(PeerIndex peer, Bytes messages);

  /// Returns the number of octets still queued for the peer.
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
