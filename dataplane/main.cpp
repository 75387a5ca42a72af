// segue-dataplane FILE: opens the ports and starts the lcores. The main thread then becomes the
// control thread, which takes transactions from the ring and publishes them to the lcores.

#include <rte_eal.h>

#include <algorithm>
#include <csignal>

#include "dataplane/dpdk/eal.hpp"
#include "dataplane/dpdk/telemetry.hpp"
#include "dataplane/engine/engine.hpp"
#include "dataplane/engine/trace_server.hpp"
#include "dataplane/host/tap_monitor.hpp"
#include "dataplane/workers/periodic_tasks.hpp"
#include "dataplane/workers/workers.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/load_dataplane.hpp"
#include "lib/daemon/daemon.hpp"
#include "lib/host/devices.hpp"
#include "lib/ring/channel.hpp"

namespace segue::dataplane {
namespace {

volatile std::sig_atomic_t stop_requested = 0;

EalSettings eal_settings(const config::DataplaneConfig& config, const CpuPlan& cpus) {
  constexpr std::size_t dpdk_overhead = std::size_t{32} << 20;
  const BufferPlan buffers =
      Ports::estimate_buffers(config, static_cast<unsigned>(cpus.workers.size()));
  EalSettings settings{.cpus = cpus,
                       .huge_page_bytes = dpdk_overhead + buffers.footprint(true),
                       .small_page_bytes = dpdk_overhead + buffers.footprint(false),
                       .runtime_directory = config.node.run_dir.path,
                       .extra_arguments = config.dataplane.eal_arguments,
                       .telemetry = config.dataplane.telemetry};
  for (const config::Port& port : config.ports) {
    if (host::PciDevice::named(port.device)) settings.pci_devices.push_back(port.device);
  }
  return settings;
}

void serve(Engine& engine, ring::Consumer& ring, PeriodicTasks& periodic_tasks,
           TraceServer& trace_server) {
  while (stop_requested == 0) {
    engine.reclaim();
    ring.drain([&](std::span<const ring::Command> commands) { return engine.apply(commands); });
    engine.reclaim();
    trace_server.poll();
    periodic_tasks.run();
    ring.wait(PeriodicTasks::interval);
  }
}

/// Fills in the properties of each interface that depend on its opened port, and decides which
/// interfaces get a TAP.
void complete_interfaces(std::span<Interface> interfaces, const config::DataplaneConfig& config,
                         const Ports& ports) {
  for (std::size_t i = 0; i < interfaces.size(); ++i) {
    Interface& interface = interfaces[i];
    const Port& port = ports[interface.port];
    interface.mac = port.mac();
    interface.sends_chains = port.device()->sends_chains();
    interface.buffers = port.buffers();
    interface.has_tap = !config.interfaces[i].tap.empty();
    const KernelLink* link = interface.vlan == 0 ? port.kernel_link() : nullptr;
    if (interface.has_tap && link != nullptr && link->has_addresses()) {
      log::warning("\"{}\" has no TAP, so its neighbors must be static: Linux has addresses on {}",
                   escape(config.interfaces[i].name), escape(link->name()));
      interface.has_tap = false;
    }
  }
}

Result<> run(const config::DataplaneConfig& config, const CpuPlan& cpus) {
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { stop_requested = 1; });
  const auto eal = Eal::start(eal_settings(config, cpus));
  if (!eal) return tl::unexpected(eal.error());

  EngineSettings settings = EngineSettings::from(config);
  settings.workers = static_cast<unsigned>(cpus.workers.size());
  settings.reassembles = true;
  const auto opened = Ports::open(config, settings.workers);
  if (!opened) return tl::unexpected(opened.error());
  const Ports& ports = **opened;
  complete_interfaces(settings.interfaces, config, ports);
  Taps taps(config, settings.interfaces);
  for (std::size_t i = 0; i < settings.interfaces.size(); ++i) {
    Interface& interface = settings.interfaces[i];
    interface.has_tap = taps.index(static_cast<InterfaceId>(i)) != 0;
    if (interface.has_tap) ports[interface.port].enable_tap();
  }

  const auto created = Engine::create(settings);
  if (!created) return tl::unexpected(created.error());
  Engine& engine = **created;
  stats::Header& header = engine.stats().header();
  std::ranges::copy(cpus.workers, header.worker_cpus.begin());
  for (std::size_t i = 0; i < settings.interfaces.size(); ++i) {
    header.taps[i] = taps.index(static_cast<InterfaceId>(i));
  }
  PeriodicTasks periodic_tasks(engine, ports, taps);
  const auto tap_monitor = TapMonitor::start(config, taps, engine.stats());
  if (!tap_monitor) return tl::unexpected(tap_monitor.error());
  const Telemetry telemetry(engine.stats());
  auto trace_channel =
      trace::TraceChannel::create(config.node.run_dir.trace_channel(), settings.workers, true);
  if (!trace_channel) return tl::unexpected(trace_channel.error());
  TraceServer trace_server(engine, std::move(*trace_channel));

  const auto host = std::make_unique<HostPath>(engine, taps, config.host.rate);
  const auto workers = Workers::start(engine, ports.all(), *host, config.dataplane.idle);
  if (!workers) return tl::unexpected(workers.error());
  // The ring is created last, because the control process assumes that everything else exists once
  // the ring does.
  auto ring = ring::Consumer::create(config.node.run_dir.ring());
  if (!ring) return tl::unexpected(ring.error());
  if (auto shared = config.node.run_dir.share_with(config.node.user); !shared) return shared;
  log::info("started: ports {}, worker CPUs {}, instruction set {}, {}", ports.all().size(),
            fmt::join(cpus.workers, " "), header.instruction_set.data(),
            rte_eal_has_hugepages() != 0 ? "huge pages" : "no huge pages");
  serve(engine, *ring, periodic_tasks, trace_server);
  return {};
}

Result<> start(const std::string& file) {
  const auto config = config::load_dataplane(file, config::PatternCheck::skip);
  if (!config) return tl::unexpected(config.error());
  return prepare_daemon("dataplane", config->node.run_dir, config->dataplane.workers)
      .and_then([&](const DaemonResources& resources) { return run(*config, resources.cpus); });
}

/// Prints the bytes of huge pages that the configuration needs. `segue doctor` runs this, because
/// it does not link with DPDK.
int print_memory(const std::string& file) {
  const auto config = config::load_dataplane(file, config::PatternCheck::skip);
  if (!config) return EXIT_FAILURE;
  CpuPlan cpus;
  cpus.workers.resize(std::max<std::size_t>(config->dataplane.workers.size(), 1));
  fmt::print("{}", eal_settings(*config, cpus).huge_page_bytes);
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace segue::dataplane

int main(int argc, char** argv) {
  if (argc == 3 && std::string_view(argv[1]) == "--memory")
    return segue::dataplane::print_memory(argv[2]);
  return segue::daemon_main("dataplane", {argv, argv + argc}, segue::dataplane::start);
}
