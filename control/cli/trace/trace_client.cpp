#include "control/cli/trace/trace_client.hpp"

#include <nlohmann/json.hpp>

#include <csignal>
#include <thread>

#include "control/cli/common/instance.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::cli {
namespace {

using namespace std::chrono_literals;
using SteadyClock = std::chrono::steady_clock;

volatile std::sig_atomic_t is_interrupted = 0;

}  // namespace

Result<Place> find_place(const RunDir& run_dir, const std::string& interface) {
  const auto ports = ask_for_all(run_dir, {&show::port_topic, {}});
  const auto interfaces = ports ? ask_for_all(run_dir, {&show::interface_topic, {}}) : ports;
  if (!interfaces) return tl::unexpected(interfaces.error());
  const auto name_of = [](const show::Json& each) { return each.at("name").get<std::string>(); };
  const auto found = std::ranges::find(*interfaces, escape(interface), name_of);
  if (found == interfaces->end())
    return fail("segue: there is no port or VLAN \"{}\"; `segue show interface` lists them",
                escape(interface));
  const auto port = std::ranges::find(*ports, found->at("port").get<std::string>(), name_of);
  return Place{
      static_cast<PortId>(port - ports->begin()),
      found->at("vlan").is_null() ? std::uint16_t{0} : found->at("vlan").get<std::uint16_t>(),
      MacAddress::parse(port->at("mac").get<std::string>()).value()};
}

Result<show::Json> narrate(const RunDir& run_dir, const trace::Passage& passage) {
  show::Request request{&show::passage_topic, {}};
  request.filter.passage = std::make_shared<const trace::Passage>(passage);
  auto items = ask_for_all(run_dir, request);
  if (!items) return tl::unexpected(items.error());
  if (items->empty()) return fail("segue: the two daemons do not have the same configuration");
  return Result<show::Json>(tl::in_place, std::move(items->front()));
}

Result<Visit> Visit::begin(const RunDir& run_dir, std::string_view purpose) {
  auto desk = trace::Desk::open(run_dir.desk());
  if (!desk) return no_answer(run_dir, desk.error());
  for (const auto deadline = SteadyClock::now() + 2s; SteadyClock::now() < deadline;
       std::this_thread::sleep_for(5ms)) {
    if (auto lock = lock_file(run_dir.lock(purpose)))
      return Visit(run_dir, std::move(*lock), std::move(*desk));
  }
  return fail("segue: another {} is under way; end it first",
              purpose == "trace" ? "trace or capture" : purpose);
}

Result<> Visit::await(const std::function<bool()>& is_done) const {
  for (const auto deadline = SteadyClock::now() + 10s; !is_done();
       std::this_thread::sleep_for(1ms)) {
    if (SteadyClock::now() >= deadline || !run_dir_.is_running("dataplane"))
      return fail("segue: the data plane does not answer");
  }
  return {};
}

Result<trace::Passage> Visit::rehearse(PortId port, ByteView frame) const {
  trace::Question& question = desk_.top().question;
  const auto is_answered = [&] { return load_acquire(question.answered) == question.asked; };
  // An earlier visitor may have left without its answer.
  return await(is_answered)
      .and_then([&] {
        question.port = port;
        question.size = static_cast<std::uint16_t>(frame.size());
        std::ranges::copy(frame, question.frame.begin());
        store_release(question.asked, question.asked + 1);
        return await(is_answered);
      })
      .and_then([&]() -> Result<trace::Passage> {
        if (const std::string error = question.error.get(); !error.empty())
          return fail("segue: {}", escape(error));
        return question.answer;
      });
}

void Visit::place(trace::Order order) const {
  trace::DeskTop& top = desk_.top();
  order.serial = top.ordered + 1;
  top.order = order;
  store_release(top.ordered, order.serial);
  store_release(top.heartbeat, top.heartbeat + 1);
}

/// Null if all are empty. It discards what is left of earlier orders.
trace::Lane* Visit::oldest(std::uint32_t serial) const {
  trace::Lane* found = nullptr;
  for (trace::Lane& lane : desk_.lanes()) {
    const trace::Record* record = lane.front();
    for (; record != nullptr && record->serial != serial; record = lane.front()) lane.pop();
    if (record != nullptr && (found == nullptr || record->time < found->front()->time))
      found = &lane;
  }
  return found;
}

std::uint64_t Visit::lost() const {
  std::uint64_t count = 0;
  for (const trace::Lane& lane : desk_.lanes()) count += lane.lost();
  return count;
}

Result<> Visit::record(trace::Order order, const RecordOptions& limits,
                       const std::function<Result<>(const trace::Record&)>& take) const {
  trace::DeskTop& top = desk_.top();
  if (order.kind == trace::Order::Kind::frames && !top.has_ports)
    return fail("segue: this engine is embedded, and its host has the ports");
  if (const auto backed = desk_.back_lanes(); !backed)
    return fail("segue: {}: {}", run_dir_.desk(), backed.error());
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { is_interrupted = 1; });
  oldest(0);
  const std::uint64_t lost_before = lost();
  place(order);
  Result<> outcome = await([&] { return load_acquire(top.in_force) == top.ordered; });
  if (outcome) fmt::print(stderr, "Waiting for packets.\n");

  const auto deadline =
      SteadyClock::now() + std::chrono::duration<double>(limits.timeout_seconds.value_or(1e9));
  std::uint64_t taken = 0;
  while (outcome && is_interrupted == 0 && taken != limits.count && SteadyClock::now() < deadline) {
    store_release(top.heartbeat, top.heartbeat + 1);
    if (trace::Lane* lane = oldest(top.ordered)) {
      outcome = take(*lane->front());
      lane->pop();
      ++taken;
      continue;
    }
    std::fflush(nullptr);
    if (!desk_.is_file(run_dir_.desk())) outcome = fail("segue: the data plane has stopped");
    std::this_thread::sleep_for(1ms);
  }
  // What comes after a full lane is no loss to one who wanted less than that.
  const std::uint64_t missed =
      limits.count.value_or(UINT64_MAX) > trace::Lane::capacity ? lost() - lost_before : 0;
  place({});
  std::fflush(nullptr);
  fmt::print(stderr, "{} packets{}.\n", taken,
             missed != 0 ? fmt::format("; {} more came too fast", missed) : "");
  return outcome;
}

}  // namespace segue::cli
