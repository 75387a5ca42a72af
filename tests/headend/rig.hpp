// Runs the control plane and the data plane in one thread, joined by the real ring. Tests feed in
// UPDATEs and check the packets that come out.
#pragma once

#include <thread>

#include "control/headend.hpp"
#include "control/reload/restart_keys.hpp"
#include "control/test/messages.hpp"
#include "dataplane/test/pool.hpp"

namespace segue::test {

class Rig : Pinned {
 public:
  /// Replaces the configured run directory with a temporary one. Every port must have a configured
  /// MAC address.
  explicit Rig(config::Config config, unsigned workers = 1,
               const std::string& parent_directory = std::filesystem::temp_directory_path())
      : directory_(parent_directory), config_(std::move(config)), workers_(workers) {
    if (!config_.classification.rules.empty()) start_eal();
    config_.node.run_dir.path = directory_.path();
    headend_.emplace(config_);
    restart_dataplane();
  }

  void restart_dataplane() {
    auto settings = dataplane::EngineSettings::from(dataplane_part(config_));
    settings.workers = workers_;
    for (dataplane::Interface& each : settings.interfaces) {
      each.mac = must(config_.ports[raw(each.port)].mac);
    }
    forwarder_.reset();
    engine_ = must(dataplane::Engine::create(settings));
    forwarder_ = std::make_unique<dataplane::Forwarder>(*engine_, 0);
    ring_ = must(ring::Consumer::create(config_.node.run_dir.ring()));
    must(headend().attach());
    settle();
  }

  void restart_control() {
    must(headend_.emplace(config_).attach());
    settle();
  }

  /// Reloads the configuration, and returns the peers that must send their routes again. Does not
  /// call settle().
  Result<std::vector<std::size_t>> reload(config::Config wanted) {
    wanted.node.run_dir = config_.node.run_dir;
    return check_reloadable(headend(), wanted).map([&] {
      return headend().reconfigure(std::exchange(config_, std::move(wanted)));
    });
  }

  /// Lets the data plane apply the transactions that are on the ring, and returns their number.
  std::size_t drain() {
    const std::size_t taken = ring_->drain([&](std::span<const ring::Command> commands) {
      if (observer) observer(commands);
      return engine_->apply(commands);
    });
    forwarder_->quiesce();
    engine_->reclaim();
    return taken;
  }

  /// Runs both planes until neither has work, and returns the number of transactions applied.
  std::size_t settle() {
    std::size_t transactions = 0;
    while (headend().work() || headend().dataplane()->is_waiting()) transactions += drain();
    while (engine_->stats().header().classifier.is_compiling) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      drain();
    }
    return transactions;
  }

  control::Headend& headend() { return *headend_; }
  control::Installer& installer() { return headend().dataplane()->installer(); }
  dataplane::Engine& engine() { return *engine_; }
  dataplane::Forwarder& forwarder() { return *forwarder_; }
  const config::Config& config() const { return config_; }
  /// If set, this is called with each transaction before the data plane applies it.
  std::function<void(std::span<const ring::Command>)> observer;

 private:
  TemporaryDirectory directory_;
  config::Config config_;
  unsigned workers_;
  std::unique_ptr<dataplane::Engine> engine_;
  std::unique_ptr<dataplane::Forwarder> forwarder_;
  std::optional<ring::Consumer> ring_;
  std::optional<control::Headend> headend_;
};

}  // namespace segue::test
