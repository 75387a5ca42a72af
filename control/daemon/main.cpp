// segue-control FILE: one event loop, which joins the BGP speaker, netlink, the headend, the
// metrics and the CLI.

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>

#include <filesystem>
#include <thread>

#include "control/api/metrics/endpoint.hpp"
#include "control/api/socket/server.hpp"
#include "control/base/rate_limited_log.hpp"
#include "control/bgp/session/speaker.hpp"
#include "control/daemon/allocator.hpp"
#include "control/fib/latency.hpp"
#include "control/headend.hpp"
#include "control/kernel/netlink_listener.hpp"
#include "control/policy/binding_file.hpp"
#include "control/reload/apply.hpp"
#include "lib/base/log.hpp"
#include "lib/config/reader/load.hpp"
#include "lib/daemon/daemon.hpp"

namespace segue::control {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// The ring cannot wake this loop, so the loop polls for acknowledgments, at growing intervals.
constexpr Clock::duration first_poll_delay = 50us;
constexpr Clock::duration max_poll_delay = 2ms;

/// No more updates are generated for a peer while this many octets are queued for it.
constexpr std::size_t max_peer_backlog = 256 << 10;

constexpr auto periodic_interval = 50ms;
constexpr auto retry_interval = 1s;

/// `show` commands are answered only once packets are being forwarded, so that scripts can wait for
/// that. After this time they are answered regardless.
constexpr auto max_start_wait = 3s;

/// The addresses that Linux gets in the default VRF when the data plane creates the TAPs.
std::vector<IpAddress> tap_addresses(const config::Config& config) {
  std::vector<IpAddress> addresses;
  for (const config::Interface& each : config.interfaces) {
    if (each.tap.empty() || each.vrf != default_vrf) continue;
    if (addresses.empty()) addresses.push_back(config.node.source_address);
    for (const InterfaceAddress& own : each.addresses) addresses.push_back(own.address);
  }
  return addresses;
}

class Daemon : public bgp::Speaker::Listener {
 public:
  explicit Daemon(config::Config config) : config_(std::move(config)), headend_(config_) {}

  Result<> run() {
    const auto user = User::find(config_.node.user);
    if (!user) return tl::unexpected(user.error());
    auto binding_file = BindingFile::open(config_.node.run_dir.binding_sids());
    if (!binding_file) return tl::unexpected(binding_file.error());
    headend_.bindings().recall(binding_file_.emplace(std::move(*binding_file)).content());

    // Only root can enter the namespaces that the data plane creates, so attach before dropping
    // root.
    while (!attach(Clock::now()) && !user->is_current()) std::this_thread::sleep_for(10ms);
    auto speaker = bgp::Speaker::start(io_, config_.node, config_.bgp, *this,
                                       is_relearning() ? bgp::Start::warm : bgp::Start::cold,
                                       tap_addresses(config_));
    if (!speaker) return tl::unexpected(speaker.error());
    speaker_ = speaker->get();
    const show::Source source{config_, headend_, **speaker, latency_};
    const auto metrics = metrics::Endpoint::listen(io_, source);
    if (!metrics) return tl::unexpected(metrics.error());
    auto server = show::Server::listen(io_, source, events_,
                                       [this](auto done) { load_next(std::move(done)); });
    if (!server) return tl::unexpected(server.error());
    waiting_server_ = server->get();
    // Privileges are dropped before any input from a peer is read.
    if (auto dropped = user->become(netlink_listener_.has_taps()); !dropped) return dropped;

    asio::signal_set signals(io_, SIGINT, SIGTERM);
    signals.async_wait([&](std::error_code, int) { io_.stop(); });
    run_periodic_tasks();
    io_.run();

    // The data plane keeps forwarding, so closing the sessions must not withdraw its routes.
    stopping_ = true;
    (*speaker)->stop();
    io_.restart();
    io_.run_for(100ms);
    return {};
  }

 private:
  void session_up(bgp::PeerIndex peer, const bgp::Session& session,
                  const IpAddress& local) override {
    headend_.importer().session_up(peer, session, Clock::now());
    headend_.exporter().session_up(peer, session, local);
    events_.publish_peer(config_.bgp.peers[peer].name(), true);
    schedule_work();
  }

  void session_down(bgp::PeerIndex peer, bool is_graceful) override {
    headend_.importer().session_down(peer,
                                     is_graceful ? std::optional(Clock::now()) : std::nullopt);
    headend_.exporter().session_down(peer);
    events_.publish_peer(config_.bgp.peers[peer].name(), false);
    schedule_work();
  }

  void family_lost(bgp::PeerIndex peer, Family family) override {
    headend_.importer().family_lost(peer, family);
    schedule_work();
  }

  void refresh_wanted(bgp::PeerIndex peer, Family family) override {
    headend_.exporter().refresh(peer, family);
    schedule_work();
  }

  Result<> update(bgp::PeerIndex peer, const bgp::Update& update) override {
    schedule_work();
    return headend_.importer().update(peer, update);
  }

  /// Loads and applies the file of a reload. A large file takes seconds to parse, so another thread
  /// does that.
  void load_next(std::function<void(const Result<>&)> done) {
    loader_ = std::jthread(
        [this, file = config_.node.run_dir.next_configuration(), done = std::move(done)]() mutable {
          asio::post(
              io_,
              [this, wanted = config::load(file, config::Role::headend, config::PatternCheck::skip),
               done = std::move(done)]() mutable {
                const Result<> outcome = std::move(wanted).and_then(
                    [&](config::Config config) { return reconfigure(std::move(config)); });
                events_.publish_reload(outcome);
                done(outcome);
              });
          // Parsing used many times more memory than the result needs.
          release_free_memory();
        });
  }

  Result<> reconfigure(config::Config wanted) {
    if (stopping_) return fail("the headend is stopping");
    return apply_reload(config_, std::move(wanted), headend_, *speaker_).map([&] {
      schedule_work();
    });
  }

  void schedule_work() {
    if (std::exchange(scheduled_, true)) return;
    latency_.start(Clock::now());
    asio::post(io_, [this] {
      scheduled_ = false;
      poll_delay_ = first_poll_delay;
      work();
    });
  }

  void work() {
    if (stopping_) return;
    const bool has_more = headend_.work();
    if (!has_more)
      binding_file_->save(headend_.bindings().displaced()).or_else([&](const std::string& cause) {
        warnings_.warn(cause);
      });
    for (const std::string& alert : headend_.take_alerts()) {
      warnings_.warn(alert);
      events_.publish_alert(alert);
    }
    events_.publish_policies();
    const bool is_waiting = headend_.dataplane() != nullptr && headend_.dataplane()->is_waiting();
    if (is_waiting) latency_.mark_sent();
    if (!is_waiting && !has_more) latency_.finish(Clock::now());
    if (send_updates() || has_more) return schedule_work();
    if (!is_waiting) return;
    poll_timer_.expires_after(poll_delay_);
    poll_timer_.async_wait([this](std::error_code cancelled) {
      if (cancelled) return;
      poll_delay_ = std::min(poll_delay_ + poll_delay_ / 4, max_poll_delay);
      work();
    });
  }

  /// Returns true if more updates are pending for a peer whose backlog is short.
  bool send_updates() {
    bool has_more = false;
    has_slow_peer_ = false;
    for (bgp::PeerIndex peer = 0; peer < speaker_->size(); ++peer) {
      if (speaker_->backlog(peer) >= max_peer_backlog) {
        has_slow_peer_ = true;
      } else if (auto output = headend_.take_exports(peer)) {
        for (const std::string& warning : output->warnings) {
          warnings_.warn(fmt::format("peer {}: {}", config_.bgp.peers[peer].name(), warning));
        }
        if (!output->messages.empty()) speaker_->send(peer, std::move(output->messages));
        has_more |= headend_.exporter().pending(peer) != 0;
      }
    }
    return has_more;
  }

  void run_periodic_tasks() {
    const auto now = Clock::now();
    if (headend_.dataplane() == nullptr || headend_.dataplane()->is_orphaned()) attach(now);
    netlink_listener_.tick(now);
    GracefulRestartHelper& restart_helper = headend_.importer().restart_helper();
    if (has_slow_peer_ || !restart_helper.is_empty() ||
        !headend_.policies().probe_sessions().all().empty())
      schedule_work();
    restart_helper.tick(now);
    if (headend_.on_demand().tick(now)) schedule_work();
    events_.poll_dataplane();
    DataplaneLink* link = headend_.dataplane();
    if (link != nullptr && now >= retry_due_) {
      retry_due_ = now + retry_interval;
      link->installer().retry();
      if (now >= relearn_deadline_) link->installer().finish_relearning();
      if (!is_relearning()) speaker_->finish_restart();
      schedule_work();
    }
    const bool started =
        (link != nullptr && link->stats().is_forwarding()) || now >= started_ + max_start_wait;
    if (started && waiting_server_ != nullptr) std::exchange(waiting_server_, nullptr)->serve();

    periodic_timer_.expires_after(periodic_interval);
    periodic_timer_.async_wait([this](std::error_code cancelled) {
      if (!cancelled && !stopping_) run_periodic_tasks();
    });
  }

  bool is_relearning() {
    return headend_.dataplane() != nullptr && headend_.dataplane()->installer().is_relearning();
  }

  bool attach(Clock::time_point now) {
    const Result<> attached = headend_.attach();
    if (attached) {
      log::info("{}", is_relearning()
                          ? "the data plane is forwarding; its routes stay while they are relearned"
                          : "programming the data plane");
      netlink_listener_.open_sockets();
      relearn_deadline_ = now + config_.bgp.relearn_time;
      schedule_work();
    } else if (now >= started_ + max_start_wait && attach_error_ != attached.error()) {
      attach_error_ = attached.error();
      // NICs take seconds to start, and until then there is no ring.
      if (std::error_code error;
          !std::filesystem::exists(config_.node.run_dir.ring(), error) && !error) {
        log::info("waiting for the data plane to start");
      } else {
        log::warning("waiting for the data plane: {}", attach_error_);
      }
    }
    return attached.has_value();
  }

  config::Config config_;
  Headend headend_;
  show::EventStream events_{config_, headend_};
  InstallLatency latency_;
  asio::io_context io_{1};
  asio::steady_timer poll_timer_{io_};
  asio::steady_timer periodic_timer_{io_};
  kernel::NetlinkListener netlink_listener_{io_, config_, headend_.all_vrf_interfaces(),
                                            headend_.underlay(), [this] { schedule_work(); }};
  std::optional<BindingFile> binding_file_;
  bgp::Speaker* speaker_ = nullptr;
  log::RateLimited warnings_;
  show::Server* waiting_server_ = nullptr;
  Clock::time_point started_ = Clock::now();
  Clock::time_point retry_due_;
  Clock::time_point relearn_deadline_;
  Clock::duration poll_delay_ = first_poll_delay;
  std::string attach_error_;
  bool has_slow_peer_ = false;
  bool scheduled_ = false;
  bool stopping_ = false;
  std::jthread loader_;
};

Result<> start(const std::string& file) {
  auto config = config::load(file, config::Role::headend, config::PatternCheck::skip);
  if (!config) return tl::unexpected(config.error());
  release_free_memory();
  const auto resources = prepare_daemon("control", config->node.run_dir, config->dataplane.workers);
  if (!resources) return tl::unexpected(resources.error());
  return Daemon(std::move(*config)).run();
}

}  // namespace
}  // namespace segue::control

int main(int argc, char** argv) {
  return segue::daemon_main("control", {argv, argv + argc}, segue::control::start);
}
