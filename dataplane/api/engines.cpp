// The part of the C API that handles engines, forwarding threads and counters.

#include <rte_cycles.h>
#include <rte_mbuf.h>

#include <thread>

#include "dataplane/api/handles.hpp"
#include "dataplane/packet/stripped_tags.hpp"
#include "lib/config/reader/load_dataplane.hpp"

using namespace segue;
using namespace segue::dataplane;
using api::guarded;

struct segue_thread {
  segue_thread(segue_engine& parent, unsigned number)
      : owner(parent), index(number), forwarder(*parent.engine, number) {}

  /// Converts a verdict for the application. A packet counts as sent once it is handed over.
  segue_verdict hand_over(Verdict verdict) const {
    if (verdict.kind() == Verdict::Kind::send) ++forwarder.totals().sent[raw(verdict.port())];
    return {raw(verdict.kind()), raw(verdict.interface())};
  }

  segue_engine& owner;
  unsigned index;
  Forwarder forwarder;
  std::size_t outbox_taken = 0;  ///< Packets of the outbox that the application has already taken.
};

namespace {

static_assert(SEGUE_SEND == raw(Verdict::Kind::send) && SEGUE_DROP == raw(Verdict::Kind::drop) &&
              SEGUE_HOST == raw(Verdict::Kind::host) &&
              SEGUE_RESOLVE == raw(Verdict::Kind::resolve) &&
              SEGUE_TAKEN == raw(Verdict::Kind::taken));

MacAddress mac_of(const segue_port& port) { return {std::to_array(port.mac)}; }

Result<> check(const segue_settings* settings) {
  if (settings == nullptr || settings->version == 0 || settings->version > SEGUE_API_VERSION)
    return fail("the settings' version must be 1 to {}, which is this library's",
                SEGUE_API_VERSION);
  if (settings->ports == nullptr || settings->port_count == 0 || settings->port_count > max_ports)
    return fail("an engine has 1 to {} ports", max_ports);
  for (const segue_port& port : std::span(settings->ports, settings->port_count)) {
    if (!mac_of(port).is_unicast() || port.mtu < 1280 || port.mtu > 9600)
      return fail("port {} needs a unicast MAC address, and an MTU of 1280 to 9600",
                  &port - settings->ports);
  }
  return {};
}

Result<config::DataplaneConfig> config_for(const segue_settings& settings) {
  if (settings.config_file != nullptr)
    return config::load_dataplane(settings.config_file, config::PatternCheck::compile);
  config::DataplaneConfig config = config::default_dataplane_config();
  config.node.source_address.octets = std::to_array(settings.source_address);
  if (!config.node.source_address.is_routable())
    return fail("the source address must be a routable IPv6 one");
  config.dataplane.hash_seed = settings.hash_seed;
  config.ports.resize(settings.port_count);
  for (std::uint32_t i = 0; i < settings.port_count; ++i)
    config.interfaces.push_back({.port = static_cast<PortId>(i), .mtu = settings.ports[i].mtu});
  return config;
}

Result<EngineSettings> engine_settings(const segue_settings& given,
                                       const config::DataplaneConfig& config) {
  if (config.ports.size() != given.port_count)
    return fail("{} has {}, and the settings have {}", given.config_file,
                counted(config.ports.size(), "port"), given.port_count);
  EngineSettings settings = EngineSettings::from(config);
  settings.workers = given.threads;
  if (given.config_file == nullptr) settings.stats_path.clear();
  for (Interface& interface : settings.interfaces) {
    const segue_port& port = given.ports[raw(interface.port)];
    if (interface.mtu > port.mtu)
      return fail("{} gives port {} an MTU of {}, and it has {}", given.config_file,
                  raw(interface.port), interface.mtu, port.mtu);
    interface.mac = mac_of(port);
    interface.sends_chains = port.sends_chains != 0;
    // The application takes the place of the TAP, and receives the packets for this node.
    interface.has_tap = true;
  }
  return settings;
}

/// Creates the files that the control process opens. The ring is created last, because the control
/// process assumes that the others exist once the ring does.
Result<> open_to_control(segue_engine& self, const config::Node& node) {
  Engine& engine = *self.engine;
  for (std::uint32_t i = 0; i < self.ports; ++i) {
    stats::PortStatus& status = engine.stats().header().ports[i];
    status.driver = {"embedded"};
    status.mac = engine.interfaces()[static_cast<InterfaceId>(i)].mac;
    status.link_up = true;
  }
  return trace::TraceChannel::create(node.run_dir.trace_channel(), engine.stats().workers(), false)
      .map([&](trace::TraceChannel trace_channel) {
        self.trace_server.emplace(engine, std::move(trace_channel));
      })
      .and_then([&] { return ring::Consumer::create(node.run_dir.ring()); })
      .and_then([&](ring::Consumer ring) {
        self.ring = std::move(ring);
        return node.run_dir.share_with(node.user);
      });
}

Result<> set_up(segue_engine& self, const segue_settings& given,
                const config::DataplaneConfig& config) {
  const bool has_config_file = given.config_file != nullptr;
  self.ports = given.port_count;
  return (has_config_file ? config.node.run_dir.claim("dataplane") : Descriptor())
      .map([&](Descriptor lock) { self.lock = std::move(lock); })
      .and_then([&] { return engine_settings(given, config); })
      .and_then(Engine::create)
      .and_then([&](std::unique_ptr<Engine> engine) {
        self.engine = std::move(engine);
        return has_config_file ? open_to_control(self, config.node) : Result<>();
      });
}

}  // namespace

uint32_t segue_api_version() { return SEGUE_API_VERSION; }

segue_engine* segue_engine_create(const segue_settings* settings, segue_error* error) {
  std::unique_ptr<segue_engine> self;
  const int status = guarded(error, [&] {
    self = std::make_unique<segue_engine>();
    return check(settings)
        .and_then([&] { return config_for(*settings); })
        .and_then([&](const config::DataplaneConfig& config) {
          return set_up(*self, *settings, config);
        });
  });
  return status == 0 ? self.release() : nullptr;
}

void segue_engine_destroy(segue_engine* engine) { delete engine; }

int segue_engine_poll(segue_engine* engine, uint32_t wait_microseconds, segue_error* error) {
  return guarded(error, [&] {
    Engine& core = *engine->engine;
    const std::chrono::microseconds wait(wait_microseconds);
    if (engine->ring)
      engine->ring->drain(
          [&](std::span<const ring::Command> commands) { return core.apply(commands); });
    if (engine->trace_server) engine->trace_server->poll();
    core.reclaim();
    if (wait_microseconds != 0)
      engine->ring ? engine->ring->wait(wait) : std::this_thread::sleep_for(wait);
    return Result<>();
  });
}

int segue_engine_set_link(segue_engine* engine, uint32_t port, int is_up) {
  if (port >= engine->ports) return -1;
  engine->engine->set_link(static_cast<PortId>(port), is_up != 0);
  engine->engine->stats().header().ports[port].link_up = is_up != 0;
  return 0;
}

segue_thread* segue_thread_register(segue_engine* engine, uint32_t index, segue_error* error) {
  segue_thread* thread = nullptr;
  guarded(error, [&]() -> Result<> {
    const unsigned count = engine->engine->stats().workers();
    if (index >= count)
      return fail("the engine was made for {}, so there is no thread {}", counted(count, "thread"),
                  index);
    if ((engine->threads.fetch_or(std::uint64_t{1} << index) >> index & 1) != 0)
      return fail("thread {} is registered already", index);
    try {
      thread = new segue_thread(*engine, index);
    } catch (...) {
      engine->threads ^= std::uint64_t{1} << index;
      throw;
    }
    return {};
  });
  return thread;
}

void segue_thread_unregister(segue_thread* thread) {
  if (thread == nullptr) return;
  for (rte_mbuf* packet :
       std::span(thread->forwarder.outbox().packets).subspan(thread->outbox_taken))
    rte_pktmbuf_free(packet);
  segue_engine& owner = thread->owner;
  const unsigned index = thread->index;
  delete thread;
  owner.threads ^= std::uint64_t{1} << index;
}

int segue_process(segue_thread* thread, uint32_t port, rte_mbuf* const* packets, uint32_t count,
                  segue_verdict* verdicts) {
  if (port >= thread->owner.ports) return -1;
  thread->forwarder.totals().received[port] += count;
  std::array<Verdict, 256> engine_verdicts;
  for (std::size_t done = 0; done < count;) {
    const std::span part(packets + done, std::min(count - done, engine_verdicts.size()));
    const std::size_t size =
        std::ranges::find_if_not(part, [](rte_mbuf* packet) { return restore_tags(*packet); }) -
        part.begin();
    thread->forwarder.process(static_cast<PortId>(port), part.first(size), engine_verdicts.data());
    for (std::size_t i = 0; i < size; ++i) verdicts[done++] = thread->hand_over(engine_verdicts[i]);
    if (size == part.size()) continue;
    ++thread->forwarder.totals().drops[raw(DropReason::no_headroom)];
    verdicts[done++] = thread->hand_over(Verdict(DropReason::no_headroom));
  }
  return 0;
}

uint32_t segue_thread_poll(segue_thread* thread, rte_mempool* pool, rte_mbuf** packets,
                           segue_verdict* verdicts, uint32_t room) {
  Forwarder& forwarder = thread->forwarder;
  if (pool != nullptr && forwarder.has_probes())
    forwarder.probe(Prober::Time(rte_rdtsc() / (rte_get_tsc_hz() / 1'000'000)), pool);
  forwarder.quiesce();
  Outbox& outbox = forwarder.outbox();
  std::uint32_t count = 0;
  for (std::size_t& next = thread->outbox_taken; count < room && next < outbox.packets.size();
       ++count, ++next) {
    packets[count] = outbox.packets[next];
    verdicts[count] = thread->hand_over(outbox.verdicts[next]);
  }
  if (thread->outbox_taken == outbox.packets.size()) {
    outbox.clear();
    thread->outbox_taken = 0;
  }
  return count;
}

segue_counter segue_read_class(const segue_engine* engine, uint32_t policy,
                               uint32_t forwarding_class) {
  if (forwarding_class >= forwarding_classes) return {};
  const stats::Counter counter =
      engine->engine->stats().read(ring::FcArrayId{policy})[forwarding_class];
  return {counter.packets, counter.bytes};
}

segue_counter segue_read_list(const segue_engine* engine, uint32_t list) {
  const stats::Counter counter = engine->engine->stats().read(ring::ListId{list});
  return {counter.packets, counter.bytes};
}

uint64_t segue_read_drops(const segue_engine* engine, uint32_t reason) {
  return reason < drop_reasons ? engine->engine->stats().totals().drops[reason] : 0;
}

const char* segue_drop_name(uint32_t reason) {
  return reason < drop_reasons ? &drop_reason_names[reason].front() : nullptr;
}
