// `segue collect`: prints the SR Policy state that peers report in BGP-LS.

#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <nlohmann/json.hpp>

#include "control/bgp/session/speaker.hpp"
#include "control/bgp_ls/print/policy_state.hpp"
#include "control/cli/common/commands.hpp"
#include "control/cli/common/listing.hpp"
#include "lib/base/log.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

using show::Json;

class Collector : public bgp::Speaker::Listener {
 public:
  Collector(config::Config config, const CollectOptions& options, Format format)
      : config_(std::move(config)),
        options_(options),
        format_(format),
        peers_(config_.bgp.peers.size()) {
    for (config::Peer& peer : config_.bgp.peers) {
      peer.families = {Family::link_state};
      peer.graceful_restart.reset();
    }
  }

  Result<> run() {
    auto speaker = bgp::Speaker::start(io_, config_.node, config_.bgp, *this, bgp::Start::cold);
    if (!speaker) return fail("segue: {}", speaker.error());
    speaker_ = std::move(*speaker);
    signals_.async_wait([this](std::error_code, int) { stop(); });
    if (options_.once) {
      deadline_.expires_after(std::chrono::seconds(options_.timeout_seconds));
      deadline_.async_wait([this](std::error_code) { stop(); });
    }
    io_.run();
    return options_.once ? print_all() : Result<>{};
  }

 private:
  struct PeerPaths {
    std::map<bgp::LinkStateNlri, Bytes> paths;
    bool is_complete = false;  ///< The peer has sent End-of-RIB.
  };

  void stop() {
    if (std::exchange(stopping_, true)) return;
    signals_.cancel();
    deadline_.cancel();
    speaker_->stop();
  }

  void session_up(bgp::PeerIndex peer, const bgp::Session&, const IpAddress&) override {
    speaker_->send(peer, bgp::encode_end_of_rib(Family::link_state));
  }

  void session_down(bgp::PeerIndex peer, bool) override {
    if (stopping_) return;
    for (const auto& entry : std::exchange(peers_[peer], {}).paths)
      print_change(peer, entry.first, nullptr);
  }

  void family_lost(bgp::PeerIndex peer, Family) override { session_down(peer, false); }
  void refresh_wanted(bgp::PeerIndex, Family) override {}

  Result<> update(bgp::PeerIndex peer, const bgp::Update& update) override {
    if (stopping_) return {};
    for (const bgp::Nlri& nlri : update.withdrawn) update_path(peer, nlri, nullptr);
    const Bytes attribute = update.attributes.link_state.value_or(Bytes{});
    for (const bgp::Announcement& announcement : update.announced) {
      for (const bgp::Nlri& nlri : announcement.nlri)
        update_path(peer, nlri, update.is_usable() ? &attribute : nullptr);
    }
    peers_[peer].is_complete |= update.end_of_rib == Family::link_state;
    if (options_.once && std::ranges::all_of(peers_, &PeerPaths::is_complete)) stop();
    if (update.fault) return tl::unexpected(update.fault->cause);
    return {};
  }

  /// Stores or withdraws a candidate path. A null `attribute` means a withdrawal.
  void update_path(bgp::PeerIndex peer, const bgp::Nlri& any, const Bytes* attribute) {
    const auto& nlri = std::get<bgp::LinkStateNlri>(any);
    if (bgp::ls::path_identity(nlri, config_.bgp.code_points).is_null()) return;
    auto& paths = peers_[peer].paths;
    if (attribute != nullptr) {
      paths[nlri] = *attribute;
    } else if (paths.erase(nlri) == 0) {
      return;
    }
    print_change(peer, nlri, attribute);
  }

  Json describe(bgp::PeerIndex peer, const bgp::LinkStateNlri& nlri, const Bytes* attribute) const {
    Json item{{"event", attribute != nullptr ? "report" : "withdrawal"},
              {"peer", to_string(config_.bgp.peers[peer].name())}};
    item.update(bgp::ls::path_identity(nlri, config_.bgp.code_points));
    if (attribute != nullptr) item.update(bgp::ls::path_state(*attribute, config_.bgp.code_points));
    return item;
  }

  void print_change(bgp::PeerIndex peer, const bgp::LinkStateNlri& nlri,
                    const Bytes* attribute) const {
    if (options_.once) return;
    const Json item = describe(peer, nlri, attribute);
    fmt::print("{}",
               format_ == Format::json ? item.dump() + "\n" : bgp::ls::render_path_state(item));
    std::fflush(stdout);
  }

  Result<> print_all() const {
    const auto incomplete = std::ranges::find(peers_, false, &PeerPaths::is_complete);
    if (incomplete != peers_.end()) {
      const auto peer = static_cast<bgp::PeerIndex>(incomplete - peers_.begin());
      const std::string& cause = speaker_->history(peer).last_error;
      return fail(
          "segue: peer {} has not sent all its paths{}{}; see that it has this collector as a peer "
          "for link-state, or raise --timeout",
          config_.bgp.peers[peer].name(), cause.empty() ? "" : ": ", cause);
    }
    JsonListing listing;
    for (bgp::PeerIndex peer = 0; peer < peers_.size(); ++peer) {
      for (const auto& [nlri, attribute] : peers_[peer].paths) {
        const Json item = describe(peer, nlri, &attribute);
        format_ == Format::json ? listing.add(item.dump())
                                : fmt::print("{}", bgp::ls::render_path_state(item));
      }
    }
    if (format_ == Format::json) listing.finish();
    return {};
  }

  config::Config config_;
  CollectOptions options_;
  Format format_;
  std::vector<PeerPaths> peers_;  ///< By peer.
  asio::io_context io_{1};
  asio::signal_set signals_{io_, SIGINT, SIGTERM};
  asio::steady_timer deadline_{io_};
  std::unique_ptr<bgp::Speaker> speaker_;
  bool stopping_ = false;
};

}  // namespace

Result<> collect(const std::string& file, const CollectOptions& options, Format format) {
  log::start("collect");
  return config::load(file, config::Role::announcer)
      .and_then([&](config::Config config) -> Result<> {
        if (config.bgp.peers.empty())
          return fail("{}:1: bgp.peer: there is none to collect from; add one", file);
        return Collector(std::move(config), options, format).run();
      });
}

}  // namespace segue::cli
