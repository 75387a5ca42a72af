// `segue announce`: a minimal controller that advertises the policies and routes of a file.

#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>

#include "control/bgp/session/speaker.hpp"
#include "control/cli/announce/catalog.hpp"
#include "control/cli/common/commands.hpp"
#include "lib/base/log.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

using segue::announce::Catalog;

class Announcer : public bgp::Speaker::Listener {
 public:
  Announcer(std::string file, config::Config config)
      : file_(std::move(file)),
        config_(std::move(config)),
        catalog_(Catalog::of(config_)),
        sessions_(config_.bgp.peers.size()) {}

  Result<> run() {
    auto speaker = bgp::Speaker::start(io_, config_.node, config_.bgp, *this, bgp::Start::warm);
    if (!speaker) return fail("segue: {}", speaker.error());
    speaker_ = std::move(*speaker);
    await_signal();
    io_.run();
    return {};
  }

 private:
  struct EstablishedSession {
    bgp::Session session;
    IpAddress local_address;
  };

  void session_up(bgp::PeerIndex peer, const bgp::Session& session,
                  const IpAddress& local) override {
    const EstablishedSession& established =
        sessions_[peer].emplace(EstablishedSession{session, local});
    send(peer, established, {}, catalog_);
    for (const Family family : config_.bgp.peers[peer].families) {
      if (session.families.contains(family)) {
        speaker_->send(peer, bgp::encode_end_of_rib(family));
      } else {
        log::warning("peer {}: it does not offer {}, so it gets none of that", name(peer), family);
      }
    }
  }

  void session_down(bgp::PeerIndex peer, bool) override { sessions_[peer].reset(); }

  void refresh_wanted(bgp::PeerIndex peer, Family family) override {
    if (std::optional<EstablishedSession> established = sessions_[peer]) {
      established->session.families = {family};
      send(peer, *established, {}, catalog_);
    }
  }

  // A controller only advertises, so it ignores the routes that its peers send.
  void family_lost(bgp::PeerIndex, Family) override {}
  Result<> update(bgp::PeerIndex, const bgp::Update&) override { return {}; }

  ScopedAddress name(bgp::PeerIndex peer) const { return config_.bgp.peers[peer].name(); }

  void send(bgp::PeerIndex peer, const EstablishedSession& established, const Catalog& before,
            const Catalog& after) {
    auto messages = segue::announce::encode_changes(before, after, established.session,
                                                    established.local_address);
    speaker_->send(peer, std::move(messages.bytes));
    for (const std::string& cause : messages.unsent)
      log::error("peer {}: not sent: {}", name(peer), cause);
    log::info("peer {}: announced paths {}, routes {}; withdrawn {}", name(peer), messages.paths,
              messages.routes, messages.withdrawn);
  }

  void await_signal() {
    signals_.async_wait([this](std::error_code, int signal) {
      if (signal != SIGHUP) return speaker_->stop();
      reload();
      await_signal();
    });
  }

  void reload() {
    const auto reloaded = config::load(file_, config::Role::announcer);
    if (!reloaded) {
      fmt::print(stderr, "{}\n", reloaded.error());
      return log::error("the file is wrong, so what was announced stands");
    }
    if (reloaded->bgp.peers != config_.bgp.peers || reloaded->bgp.listen != config_.bgp.listen ||
        reloaded->node.asn != config_.node.asn ||
        reloaded->node.router_id != config_.node.router_id) {
      log::warning("changes to [node], bgp.listen and the peers take a restart");
    }
    const Catalog before = std::exchange(catalog_, Catalog::of(*reloaded));
    for (bgp::PeerIndex peer = 0; peer < sessions_.size(); ++peer) {
      if (const auto& established = sessions_[peer]) send(peer, *established, before, catalog_);
    }
  }

  std::string file_;
  config::Config config_;
  Catalog catalog_;
  std::vector<std::optional<EstablishedSession>> sessions_;
  asio::io_context io_{1};
  asio::signal_set signals_{io_, SIGINT, SIGTERM, SIGHUP};
  std::unique_ptr<bgp::Speaker> speaker_;
};

}  // namespace

Result<> announce(const std::string& file) {
  log::start("announce");
  return config::load(file, config::Role::announcer).and_then([&](config::Config config) {
    return Announcer(file, std::move(config)).run();
  });
}

}  // namespace segue::cli
