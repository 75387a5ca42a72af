// segue-dataplane FILE: opens the ports, starts the lcores, and then is the control thread, which
// takes transactions from the ring and publishes them.

#include <rte_eal.h>

#include <algorithm>
#include <chrono>
#include <csignal>

#include "dataplane/engine.hpp"
#include "dataplane/io/device_string.hpp"
#include "dataplane/io/eal.hpp"
#include "dataplane/io/workers.hpp"
#include "lib/base/log.hpp"
#include "lib/process/daemon.hpp"
#include "lib/ring/channel.hpp"

namespace segue::dataplane {
namespace {

using namespace std::chrono_literals;
using Ports = std::vector<std::unique_ptr<Port>>;

constexpr auto status_interval = 100ms;

volatile std::sig_atomic_t stop_requested = 0;

EalSettings eal_settings(const config::Config& config, const CpuPlan& cpus) {
  constexpr std::size_t for_dpdk_itself = std::size_t{32} << 20;
  EalSettings settings{.cpus = cpus,
                       .memory = for_dpdk_itself,
                       .runtime_directory = config.node.run_dir.path,
                       .extra_arguments = config.dataplane.eal_arguments};
  for (const config::Port& port : config.ports) {
    settings.memory += Port::footprint(port, static_cast<unsigned>(cpus.workers.size()));
    if (is_pci_device(port.device)) settings.pci_devices.push_back(port.device);
  }
  return settings;
}

void publish_status(const Engine& engine, const Ports& ports) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    engine.stats().header().ports[i] = ports[i]->status();
  }
}

void serve(Engine& engine, ring::Consumer& ring, const Ports& ports) {
  auto status_due = std::chrono::steady_clock::now();
  while (stop_requested == 0) {
    engine.reclaim();
    ring.drain([&](std::span<const ring::Command> commands) { return engine.apply(commands); });
    engine.reclaim();
    if (const auto now = std::chrono::steady_clock::now(); now >= status_due) {
      publish_status(engine, ports);
      status_due = now + status_interval;
    }
    ring.wait(status_interval);
  }
}

Result<> run(const config::Config& config, const CpuPlan& cpus) {
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { stop_requested = 1; });
  const auto eal = Eal::start(eal_settings(config, cpus));
  if (!eal) return tl::unexpected(eal.error());

  EngineSettings settings = EngineSettings::from(config);
  settings.workers = static_cast<unsigned>(cpus.workers.size());
  Ports ports;
  for (const config::Port& wanted : config.ports) {
    auto port = Port::open(wanted, settings.workers);
    if (!port) return tl::unexpected(port.error());
    settings.ports.push_back({(*port)->mac(), wanted.mtu});
    ports.push_back(std::move(*port));
  }

  const auto created = Engine::create(settings);
  if (!created) return tl::unexpected(created.error());
  Engine& engine = **created;
  stats::Header& header = engine.stats().header();
  std::ranges::copy(cpus.workers, header.worker_cpus.begin());
  publish_status(engine, ports);

  const auto workers = Workers::start(engine, ports, settings.workers);
  if (!workers) return tl::unexpected(workers.error());
  // The ring comes last: the control process takes it as the sign that the rest is there.
  auto ring = ring::Consumer::create(config.node.run_dir.ring());
  if (!ring) return tl::unexpected(ring.error());
  log::info("started: ports {}, worker CPUs {}, instruction set {}, {}", ports.size(),
            fmt::join(cpus.workers, " "), header.instruction_set.data(),
            rte_eal_has_hugepages() != 0 ? "huge pages" : "no huge pages");
  serve(engine, *ring, ports);
  return {};
}

}  // namespace
}  // namespace segue::dataplane

int main(int argc, char** argv) {
  return segue::daemon_main("dataplane", {argv, argv + argc}, segue::dataplane::run);
}
