// Benchmarks the steps that a policy takes from the BGP socket to the forwarding tables.

#include <benchmark/benchmark.h>

#include "control/bgp/sr_policy/acceptance.hpp"
#include "control/bgp_ls/import/link_state_rib.hpp"
#include "perf/workload/updates.hpp"
#include "perf/workload/workload.hpp"
#include "tests/headend/rig.hpp"

namespace segue::perf {
namespace {

using test::must;

/// Times the transaction for a policy with two segment lists: it is encoded, queued, dequeued,
/// validated, decoded and acknowledged.
void ring_transaction(benchmark::State& state) {
  using namespace ring;
  constexpr int batch = 256;
  const test::TemporaryDirectory directory("/dev/shm");
  Consumer consumer = must(Consumer::create(directory.path() + "/ring"));
  Producer producer = must(Producer::open(directory.path() + "/ring"));
  const std::vector<Sid> sids(3);
  const std::vector<Command> transaction{
      AddList{{0}, {0}, sids}, AddList{{1}, {1}, sids},
      AddGroup{{0}, {{ListId{0}, Weight{1}, 0}, {ListId{1}, Weight{3}, 1}}}, PutFcArray{}};
  std::vector<Message> messages;
  std::size_t taken = 0;
  while (state.KeepRunningBatch(batch)) {
    for (int i = 0; i < batch; ++i) {
      messages.clear();
      encode(transaction, messages);
      producer.send(messages);
    }
    consumer.drain([&](std::span<const Command>) {
      ++taken;
      return tl::expected<void, Refusal>{};
    });
    producer.receive();
  }
  state.SetItemsProcessed(static_cast<std::int64_t>(taken));
}
BENCHMARK(ring_transaction);

void decode(benchmark::State& state, const Bytes& message) {
  const bgp::Session session = test::session_with();
  const ByteView body = ByteView(message).subspan(bgp::header_size);
  for ([[maybe_unused]] auto step : state) {
    const bgp::Update update = bgp::decode_update(body, session);
    const bool has_path = update.attributes.tunnel_encapsulation.has_value();
    if (update.fault || (has_path && !bgp::accept_policy(update.attributes, session, {}))) {
      return state.SkipWithError("the UPDATE was refused");
    }
  }
  state.SetBytesProcessed(state.iterations() * std::ssize(message));
}
BENCHMARK_CAPTURE(decode, two_lists,
                  policy_update({endpoint_of(0), Color{1}}, explicit_path(0, 2)));
BENCHMARK_CAPTURE(decode, per_flow,
                  policy_update({endpoint_of(0), parent_color}, per_flow_path(8)));
BENCHMARK_CAPTURE(decode, ten_routes, route_updates(random_prefixes(IpFamily::ipv4, 10, true), 1));

/// Times the removal or return of a constituent's path, and the update of its parent. The
/// benchmark's argument is the total number of policies.
void selection(benchmark::State& state) {
  config::Config config;
  config.interfaces.emplace_back();
  config.neighbors.push_back({test::ip("2001:db8:f::2"), {}});
  config.routes.push_back({test::prefix("2001:db8::/32"), config.neighbors[0].address});
  control::Underlay underlay(config);
  bgp::ls::LinkStateRib link_state;
  srdb::SrDatabase srdb(underlay, link_state);
  control::PolicyTable table(config, underlay, srdb);
  control::NextHopTable next_hops(config, underlay, table);
  const control::RouteTable routes(config, underlay, next_hops);
  const auto settle = [&] {
    Budget budget(std::numeric_limits<std::size_t>::max());
    table.work(budget);
    budget.drain(table.changed(), [](const PolicyKey&) {});
  };
  const auto endpoints = static_cast<unsigned>(state.range(0) / 2);
  std::vector<std::pair<PolicyKey, std::shared_ptr<const CandidatePath>>> children;
  for (unsigned i = 0; i < endpoints; ++i) {
    children.emplace_back(PolicyKey{endpoint_of(i), Color{1}},
                          std::make_shared<CandidatePath>(explicit_path(i, 2)));
    table.set_path(children.back().first, {}, children.back().second);
    table.set_path({endpoint_of(i), parent_color}, {},
                   std::make_shared<CandidatePath>(per_flow_path(8)));
  }
  settle();
  for (std::size_t next = 0; state.KeepRunningBatch(2); next += 7919) {
    const auto& [key, path] = children[next % endpoints];
    table.remove_path(key, control::ProtocolOrigin::configuration, 0);
    settle();
    table.set_path(key, {}, path);
    settle();
  }
}
BENCHMARK(selection)->Arg(1'000)->Arg(100'000);

}  // namespace
}  // namespace segue::perf

BENCHMARK_MAIN();
