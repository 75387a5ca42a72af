// Fuzzes the ring with anything that a faulty control process could write: the decoder alone
// (target `ring-message`), and the engine that applies the commands (target `ring`).

#include "lib/test/commands.hpp"
#include "tests/fuzz/engine.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

std::vector<ring::Message> ring_messages_in(ByteView input) {
  std::vector<ring::Message> messages(input.size() / sizeof(ring::Message));
  for (Reader in(input); ring::Message & each : messages) each = in.array<sizeof(ring::Message)>();
  return messages;
}

void decode_ring_messages(ByteView input) {
  const std::vector<ring::Message> messages = ring_messages_in(input);
  if (messages.empty()) return;
  if (const auto event = ring::decode_event(messages[0])) {
    require(ring::decode_event(encode(*event)) == event,
            "an event does not come back from its encoding");
    if (const auto& refusal = event->refusal) std::ignore = to_string(*refusal);
  }
  test::Transaction commands;
  test::Transaction again;
  if (!ring::decode(messages, commands)) return;
  const std::vector<ring::Message> encoded = test::messages_of(commands);
  require(ring::decode(encoded, again) && test::messages_of(again) == encoded,
          "a transaction does not come back from its encoding");
}

void apply_through_a_ring(std::span<const ring::Message> messages, dataplane::Engine& engine) {
  const test::TemporaryDirectory directory(memory_file_system);
  ring::Consumer consumer = test::must(ring::Consumer::create(directory.path() + "/ring"));
  ring::Producer producer = test::must(ring::Producer::open(directory.path() + "/ring"));
  producer.send(messages);
  consumer.drain([&](std::span<const ring::Command> commands) { return engine.apply(commands); });
  while (producer.receive()) continue;
}

/// Applies the messages without a ring. This takes half the time, because no file is created.
void apply_directly(std::span<const ring::Message> messages, dataplane::Engine& engine) {
  test::Transaction commands;
  for (std::size_t first = 0, end = 1; end <= messages.size(); ++end) {
    if (!ring::ends_transaction(messages[end - 1])) continue;
    if (ring::decode(messages.subspan(first, end - first), commands))
      std::ignore = engine.apply(commands);
    first = end;
  }
}

/// Applies the messages, and forwards the sample packets through the resulting tables. An empty
/// replay must then free every object.
void consume_ring_messages(ByteView input) {
  const auto engine = empty_engine(sample_config());
  const auto empty = slots_in_use(engine->tables());
  (is_one_in(8, input) ? apply_through_a_ring : apply_directly)(ring_messages_in(input), *engine);
  {
    static const std::vector<Bytes> frames = sample_frames();
    dataplane::Forwarder forwarder(*engine, 0);
    engine->set_link(PortId{1}, true);
    engine->set_link(PortId{1}, input.size() % 2 == 0);
    forwarder.probe(std::chrono::seconds(1), mbuf_pool().get());
    std::vector<rte_mbuf*> burst;
    burst.reserve(frames.size());
    for (const Bytes& frame : frames) burst.push_back(mbuf_pool().load(frame));
    test::forward(forwarder, burst);
  }
  for (const auto each : {ring::SyncPoint::begin_replay, ring::SyncPoint::end_replay})
    require(engine->apply(test::Transaction{each}).has_value(), "a milestone is refused");
  while (engine->stats().header().classifier.is_compiling) engine->reclaim();
  // Freeing an object can release the objects that it refers to, so reclaim several times.
  for (int turn = 0; turn < 3; ++turn) engine->reclaim();
  require(slots_in_use(engine->tables()) == empty && mbuf_pool().in_use() == 0,
          "something has leaked");
}

std::vector<Bytes> ring_seeds() {
  const auto append = [](Bytes& seed, const test::Transaction& transaction) {
    for (const ring::Message& each : test::messages_of(transaction)) Writer(seed).bytes(each);
  };
  std::vector<Bytes> seeds(2);
  append(seeds[0], sample_commands());
  for (const ring::Command& each : sample_commands()) append(seeds[1], {each});
  for (const ring::Command& each : test::one_of_each()) {
    // Seeds with a StageRule would make most runs wait for Hyperscan to compile a pattern.
    if (!std::holds_alternative<ring::StageRule>(each))
      append(seeds.emplace_back(Bytes(seeds[0])), {each});
  }
  return seeds;
}

std::vector<Bytes> ring_message_seeds() {
  std::vector<Bytes> seeds;
  for (const ring::Command& command : test::one_of_each()) {
    Writer out(seeds.emplace_back());
    for (const ring::Message& each : test::messages_of({command})) out.bytes(each);
  }
  Writer(seeds.emplace_back()).bytes(encode(ring::Event{1, ring::Refusal{}}));
  return seeds;
}

}  // namespace

const Target ring_message_target{"ring-message", decode_ring_messages, ring_message_seeds};
const Target ring_target{"ring", consume_ring_messages, ring_seeds};

}  // namespace segue::fuzz
