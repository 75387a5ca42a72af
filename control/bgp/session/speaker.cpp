#include "control/bgp/session/speaker.hpp"

#include <asio/io_context.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/post.hpp>
#include <net/if.h>

#include <algorithm>

#include "control/base/rate_limited_log.hpp"
#include "control/bgp/session/stream.hpp"
#include "control/bgp/session/tcp_security.hpp"
#include "lib/base/file.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"

namespace segue::bgp {
namespace {

using asio::ip::tcp;

Time now() { return std::chrono::steady_clock::now(); }

void refuse(tcp::socket socket) {
  const auto stream = std::make_shared<Stream>(std::move(socket));
  stream->adopt({});
  stream->write(encode(Notification{Error::connection_rejected}));
  stream->close();
}

Result<> protect(int socket, IpFamily family, const config::Peer& peer) {
  return secure_socket(socket, family, peer).map_error([&](const std::string& cause) {
    return fmt::format("peer {}: {}", peer.name(), cause);
  });
}

/// For a link-local address, the zone is the Linux interface name.
ScopedAddress sender_of(const tcp::endpoint& remote) {
  std::array<char, IF_NAMESIZE> link{};
  if (remote.address().is_v6()) if_indextoname(remote.address().to_v6().scope_id(), link.data());
  return {address_of(remote), link.data()};
}

bool is_from(const ScopedAddress& sender, const config::Peer& peer) {
  return sender.address == peer.address &&
         (peer.device.empty() || sender.zone.empty() || sender.zone == peer.device);
}

}  // namespace

/// One peer, with its connections and its timer.
class Speaker::Link : Pinned {
 public:
  Link(asio::io_context& io, const config::Node& node, const config::Peer& settings,
       PeerIndex index, Listener& listener, Start start)
      : peer_(node, settings, start), index_(index), listener_(listener), timer_(io) {}

  const Peer& peer() const { return peer_; }
  const PeerHistory& history() const { return history_; }
  ScopedAddress address() const { return peer_.settings().name(); }

  void renumber(PeerIndex index, const config::Peer& settings) {
    index_ = index;
    peer_.apply_settings(settings);
  }

  std::size_t backlog() const {
    std::size_t total = 0;
    for (const auto& stream : streams_) total += stream ? stream->backlog() : 0;
    return total;
  }

  /// Passes an event to the state machine and performs the resulting effects, including any that
  /// those effects cause.
  void drive(auto event) {
    event(peer_);
    if (std::exchange(driving_, true)) return;
    for (auto effects = peer_.take_effects(); !effects.empty(); effects = peer_.take_effects()) {
      for (Effect& effect : effects) std::visit([&](auto& each) { perform(each); }, effect);
    }
    driving_ = false;
    arm_timer();
  }

  void accept(tcp::socket socket) {
    const std::optional<Side> side = peer_.side_for_incoming();
    if (!side) return refuse(std::move(socket));
    if (const auto secured = secure_accepted_socket(socket.native_handle(), peer_.settings());
        !secured) {
      warnings_.warn(fmt::format("peer {}: refused a connection: {}", address(), secured.error()));
      return refuse(std::move(socket));
    }
    open(*side, std::move(socket)).adopt(handlers(*side));
  }

 private:
  Stream& open(Side side, tcp::socket socket) {
    perform(effect::Close{side});
    return *(streams_[raw(side)] = std::make_shared<Stream>(std::move(socket)));
  }

  Stream::Handlers handlers(Side side) {
    return {[=, this] { drive([&](Peer& peer) { peer.connected(side, now()); }); },
            [=, this](ByteView bytes) {
              drive([&](Peer& peer) { peer.received(side, bytes, now()); });
            },
            [=, this](const std::string& cause) {
              drive([&](Peer& peer) { peer.disconnected(side, cause, now()); });
            }};
  }

  void arm_timer() {
    const std::optional<Time> deadline = peer_.deadline();
    if (deadline == armed_for_) return;
    armed_for_ = deadline;
    timer_.cancel();
    if (!deadline) return;
    timer_.expires_at(*deadline);
    timer_.async_wait([this](std::error_code cancelled) {
      if (cancelled) return;
      armed_for_.reset();
      drive([](Peer& peer) { peer.tick(now()); });
    });
  }

  void perform(effect::Connect /*effect*/) {
    open(Side::outgoing, tcp::socket(timer_.get_executor()))
        .connect(peer_.settings(), handlers(Side::outgoing));
  }

  void perform(const effect::Send& send) {
    if (const auto& stream = streams_[raw(send.side)]) stream->write(send.bytes);
  }

  void perform(effect::Close close) {
    if (const auto stream = std::exchange(streams_[raw(close.side)], nullptr)) stream->close();
  }

  void perform(const effect::Up& up) {
    log::info("peer {}: session established with AS {}, router id {}, for {}", address(),
              up.session.remote_asn, up.session.remote_id, fmt::join(up.session.families, " "));
    history_.up_since = now();
    ++history_.sessions;
    listener_.session_up(index_, up.session, streams_[raw(up.side)]->local_address());
  }

  void perform(const effect::Received& received) {
    ++history_.updates;
    for (const Deviation each : received.update.deviations) ++history_.deviations[raw(each)];
    const Result<> outcome = listener_.update(index_, received.update);
    if (outcome) return;
    ++history_.malformed_updates;
    history_.last_error = outcome.error();
    if (!warnings_.warn(fmt::format("peer {}: {}", address(), outcome.error()))) return;
    log::debug("peer {}: the UPDATE was {}", address(),
               to_hex(frame(MessageType::update, received.body)));
  }

  void perform(effect::RefreshWanted wanted) { listener_.refresh_wanted(index_, wanted.family); }
  void perform(effect::FamilyLost lost) { listener_.family_lost(index_, lost.family); }

  void perform(const effect::Failed& failed) {
    if (failed.was_established) {
      log::warning("peer {}: session ended: {}", address(), failed.cause);
      history_.up_since.reset();
      listener_.session_down(index_, failed.is_graceful);
    } else if (failed.cause != history_.last_error) {
      log::warning("peer {}: no session: {}", address(), failed.cause);
    }
    history_.last_error = failed.cause;
  }

  Peer peer_;
  PeerIndex index_;
  Listener& listener_;
  PeerHistory history_;
  std::array<std::shared_ptr<Stream>, sides.size()> streams_;
  asio::steady_timer timer_;
  std::optional<Time> armed_for_;
  bool driving_ = false;
  log::RateLimited warnings_;
};

class Speaker::Acceptor : Pinned {
 public:
  Acceptor(asio::io_context& io, Speaker& speaker) : socket_(io), pause_(io), speaker_(speaker) {}

  /// An IPv6 listener accepts IPv4 connections too, unless IPv4 has its own listener on the same
  /// port.
  Result<> listen(const SocketAddress& address, const config::Bgp& settings,
                  bool may_not_exist_yet) {
    const bool ipv6_only = std::ranges::any_of(settings.listen, [&](const SocketAddress& other) {
      return other.port == address.port && other.address.family == IpFamily::ipv4;
    });
    const tcp::endpoint endpoint = to_endpoint(address);
    family_ = address.address.family;
    try {
      socket_.open(endpoint.protocol());
      socket_.set_option(tcp::acceptor::reuse_address(true));
      if (endpoint.address().is_v6()) socket_.set_option(asio::ip::v6_only(ipv6_only));
      const int free_bind = may_not_exist_yet ? 1 : 0;
      setsockopt(socket_.native_handle(), IPPROTO_IP, IP_FREEBIND, &free_bind, sizeof free_bind);
      socket_.bind(endpoint);
      // Install the keys before listen(), so that no unprotected connection gets in.
      for (const config::Peer& peer : settings.peers) {
        if (auto done = protect(socket_.native_handle(), address.address.family, peer); !done)
          return done;
      }
      socket_.listen();
    } catch (const std::system_error& error) {
      return fail(
          "cannot listen on {}: {}; change bgp.listen (ports under 1024 need "
          "CAP_NET_BIND_SERVICE)",
          address, error.code().message());
    }
    accept();
    return {};
  }

  /// Updates the listening socket's keys. `before` is null for a new peer, and `after` for a
  /// removed peer.
  void change_peer(const config::Peer* before, const config::Peer* after) {
    if (before != nullptr && (after == nullptr || !after->key))
      remove_md5_key(socket_.native_handle(), family_, *before);
    const bool has_its_key = before != nullptr && after != nullptr && before->key == after->key;
    if (after == nullptr) return;
    config::Peer to_install = *after;
    if (has_its_key) to_install.key.reset();
    if (const auto done = protect(socket_.native_handle(), family_, to_install); !done) {
      // The listener must not accept this peer's connections without the key.
      log::error("{}; no longer listening", done.error());
      close();
    }
  }

  void close() {
    std::error_code ignored;
    socket_.close(ignored);
    pause_.cancel();
  }

 private:
  void accept() {
    socket_.async_accept(remote_, [this](std::error_code error, tcp::socket socket) {
      if (error == asio::error::operation_aborted || !socket_.is_open()) return;
      if (!error) {
        hand_over(std::move(socket));
        return accept();
      }
      log::warning("cannot accept a connection: {}", error.message());
      pause_.expires_after(std::chrono::seconds(1));
      pause_.async_wait([this](std::error_code cancelled) {
        if (!cancelled) accept();
      });
    });
  }

  void hand_over(tcp::socket socket) {
    const ScopedAddress remote = sender_of(remote_);
    for (const auto& link : speaker_.links_) {
      if (is_from(remote, link->peer().settings())) return link->accept(std::move(socket));
    }
    if (std::exchange(last_refused_, remote) != remote) {
      log::warning("refused a connection from {}, which is no configured peer", remote);
    }
    refuse(std::move(socket));
  }

  tcp::acceptor socket_;
  IpFamily family_{};
  tcp::endpoint remote_;
  asio::steady_timer pause_;
  Speaker& speaker_;
  ScopedAddress last_refused_;
};

Speaker::Speaker(asio::io_context& io, Listener& listener) : io_(io), listener_(listener) {}
Speaker::~Speaker() = default;

/// Trying the options on a scratch socket reports missing kernel support at once, instead of on
/// every attempt to connect.
Result<> Speaker::check(const config::Bgp& settings) {
  for (const config::Peer& peer : settings.peers) {
    const Descriptor trial(
        socket(to_endpoint({peer.address}).protocol().family(), SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (auto done = protect(trial.get(), peer.address.family, peer); !done) return done;
  }
  return {};
}

Result<std::unique_ptr<Speaker>> Speaker::start(asio::io_context& io, const config::Node& node,
                                                const config::Bgp& settings, Listener& listener,
                                                Start start,
                                                std::span<const IpAddress> future_addresses) {
  if (auto supported = check(settings); !supported) return tl::unexpected(supported.error());
  std::unique_ptr<Speaker> speaker(new Speaker(io, listener));
  for (const SocketAddress& address : settings.listen) {
    auto& acceptor = speaker->acceptors_.emplace_back(std::make_unique<Acceptor>(io, *speaker));
    const bool may_not_exist_yet = std::ranges::count(future_addresses, address.address) != 0;
    if (auto bound = acceptor->listen(address, settings, may_not_exist_yet); !bound)
      return tl::unexpected(bound.error());
  }
  for (PeerIndex index = 0; index < settings.peers.size(); ++index) {
    speaker->links_.push_back(
        std::make_unique<Link>(io, node, settings.peers[index], index, listener, start));
    speaker->links_.back()->drive([](Peer& peer) { peer.start(now()); });
  }
  return speaker;
}

void Speaker::reconfigure(const config::Node& node, const config::Bgp& settings,
                          const std::function<void()>& renumber) {
  const std::vector<config::Peer> wanted = settings.peers;
  const auto change_keys = [&](const config::Peer* before, const config::Peer* after) {
    for (const auto& acceptor : acceptors_) acceptor->change_peer(before, after);
  };
  std::vector<std::unique_ptr<Link>> links(wanted.size());
  std::vector<bool> was_known(wanted.size());
  std::vector<std::unique_ptr<Link>*> kept(wanted.size());
  for (std::unique_ptr<Link>& link : links_) {
    const auto same = std::ranges::find(wanted, link->address(), &config::Peer::name);
    const auto index = static_cast<PeerIndex>(same - wanted.begin());
    if (same != wanted.end()) was_known[index] = true;
    if (same != wanted.end() && link->peer().can_apply_without_reset(*same)) {
      kept[index] = &link;
      continue;
    }
    link->drive([&](Peer& peer) {
      peer.stop(same != wanted.end() ? Error::configuration_change : Error::peer_deconfigured);
    });
    change_keys(&link->peer().settings(), same != wanted.end() ? &*same : nullptr);
  }
  for (PeerIndex index = 0; index < wanted.size(); ++index) {
    if (!was_known[index]) change_keys(nullptr, &wanted[index]);
    links[index] = kept[index] != nullptr ? std::move(*kept[index])
                                          : std::make_unique<Link>(io_, node, wanted[index], index,
                                                                   listener_, Start::running);
    links[index]->renumber(index, wanted[index]);
  }
  // Destroy the old links later: a link's timer may have expired, with its handler still queued.
  asio::post(io_, [old = std::exchange(links_, std::move(links))] {});
  renumber();
  for (PeerIndex index = 0; index < wanted.size(); ++index) {
    if (kept[index] == nullptr) links_[index]->drive([](Peer& peer) { peer.start(now()); });
  }
}

void Speaker::request_routes(PeerIndex peer) {
  links_[peer]->drive([](Peer& machine) {
    const Session* session = machine.session();
    if (session == nullptr) return;
    if (!session->route_refresh) {
      machine.stop(Error::configuration_change);
      return machine.start(now());
    }
    for (const Family family : session->families) {
      if (family != Family::link_state) machine.send(encode_route_refresh(family));
    }
  });
}

void Speaker::finish_restart() {
  for (const auto& link : links_) link->drive([](Peer& peer) { peer.finish_restart(); });
}

void Speaker::stop() {
  for (const auto& acceptor : acceptors_) acceptor->close();
  for (const auto& link : links_) link->drive([](Peer& peer) { peer.stop(); });
}

void Speaker::send(PeerIndex peer, Bytes messages) {
  links_[peer]->drive([&](Peer& machine) { machine.send(std::move(messages)); });
}

std::size_t Speaker::backlog(PeerIndex peer) const { return links_[peer]->backlog(); }

const Peer& Speaker::peer(PeerIndex index) const { return links_[index]->peer(); }
const PeerHistory& Speaker::history(PeerIndex index) const { return links_[index]->history(); }

}  // namespace segue::bgp
