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
  struct Open {
    bgp::Session session;
    IpAddress local_address;
  };

  void session_up(bgp::PeerIndex peer, const bgp::Session& session,
                  const IpAddress& local) override {
    const Open& open = sessions_[peer].emplace(Open{session, local});
    send(peer, open, {}, catalog_);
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
    if (std::optional<Open> open = sessions_[peer]) {
      open->session.families = {family};
      send(peer, *open, {}, catalog_);
    }
  }

  // What the peers advertise is of no use to a controller.
  void family_lost(bgp::PeerIndex, Family) override {}
  Result<> update(bgp::PeerIndex, const bgp::Update&) override { return {}; }

  ScopedAddress name(bgp::PeerIndex peer) const { return config_.bgp.peers[peer].name(); }

  void send(bgp::PeerIndex peer, const Open& open, const Catalog& before, const Catalog& after) {
    auto messages =
        segue::announce::encode_changes(before, after, open.session, open.local_address);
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
    const auto fresh = config::load(file_, config::Role::announcer);
    if (!fresh) {
      fmt::print(stderr, "{}\n", fresh.error());
      return log::error("the file is wrong, so what was announced stands");
    }
    if (fresh->bgp.peers != config_.bgp.peers || fresh->bgp.listen != config_.bgp.listen ||
        fresh->node.asn != config_.node.asn || fresh->node.router_id != config_.node.router_id) {
      log::warning("changes to [node], bgp.listen and the peers take a restart");
    }
    const Catalog before = std::exchange(catalog_, Catalog::of(*fresh));
    for (bgp::PeerIndex peer = 0; peer < sessions_.size(); ++peer) {
      if (const auto& open = sessions_[peer]) send(peer, *open, before, catalog_);
    }
  }

  std::string file_;
  config::Config config_;
  Catalog catalog_;
  std::vector<std::optional<Open>> sessions_;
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
