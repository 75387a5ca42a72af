#include "dataplane/host/classify.hpp"
#include "dataplane/liveness/bfd.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/test/pool.hpp"
#include "lib/test/commands.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {
namespace {

using dataplane::Verdict;
using test::ip;
using test::Packet;

/// The first octet has the size of each mbuf, and the second some switches. The rest is a frame.
void forward_a_frame(ByteView input) {
  static const test::Pool pool;
  static test::Rig rig(furnished());
  Reader in(input);
  const std::size_t each = 64 + 7 * std::size_t{in.u8()};
  const std::uint8_t switches = in.u8();
  Bytes frame(input.end() - static_cast<std::ptrdiff_t>(in.remaining()), input.end());
  // No fuzzer guesses a checksum.
  if (frame.size() >= 34 && frame[12] == 0x08 && (switches & 1) == 0) test::seal_ipv4(frame);
  rig.engine().set_link(PortId{1}, (switches & 2) == 0);
  rte_mbuf* packet = pool.load(frame, each);
  dataplane::finish_checksum(*packet);
  for (const test::Output& output : test::forward(rig.forwarder(), {packet})) {
    if (output.verdict.kind() == Verdict::Kind::host) dataplane::classify(output.frame);
    if (output.verdict != Verdict(PortId{1})) continue;
    const bool is_ipv4 = output.frame[12] == 0x08;
    const std::size_t size =
        (is_ipv4 ? 14 : 54) + dataplane::wire::load_be16(&output.frame[is_ipv4 ? 16 : 18]);
    require(output.frame.size() == size && size <= 14 + 1280, "a packet leaves with a wrong size");
  }
  require(pool.in_use() == 0, "an mbuf has leaked");
}

std::vector<Bytes> packet_seeds() {
  std::vector<Bytes> frames{Packet{.dscp = 8}.frame(), Packet{.payload = 1400}.frame(),
                            Packet{.hop_limit = 1}.frame(), Packet{ip("2001:db8:ce::1")}.frame(),
                            Packet{ip("198.51.100.1")}.frame()};
  for (unsigned number = 1; number <= 5; ++number) {
    for (const char* left : {"00", "01"}) {
      const Bytes srh =
          test::hex(fmt::format("0404 04{} 01000000 {} {} {}", left, test::some_ipv6,
                                test::some_ipv6, to_hex(ByteView(frames[0]).subspan(14, 20))));
      frames.push_back(Packet{.destination = ip(fmt::format("fc00::{}", number)),
                              .protocol = IPPROTO_ROUTING,
                              .options = srh}
                           .frame());
    }
  }
  const std::string request = "GET / HTTP/1.1\r\nHost: a.example\r\n";
  for (const Bytes& opening : {Bytes(request.begin(), request.end()),
                               test::hex("160301003b 01000037 0303" + std::string(64, '0') +
                                         "00 0000 00 000d 0000 0009 0007 00 0004 612e6578")}) {
    Bytes segment = test::hex("0400 01bb 00000001 00000000 5002 0000 00000000");
    Writer(segment).bytes(opening);
    frames.push_back(
        Packet{.destination = ip("2001:db8:ce::1"), .protocol = IPPROTO_TCP, .options = segment}
            .frame());
  }
  Bytes& probe =
      frames.emplace_back(Packet{.destination = ip("198.51.100.1"), .payload = 24}.frame());
  dataplane::BfdDatagram{49152, 7784, {}, dataplane::BfdDatagram::demand, 3, 5, 1}.write(
      &probe[34], {&probe[26], 4}, {&probe[30], 4});
  probe[40] = probe[41] = 0;
  Bytes& tagged = frames.emplace_back(Bytes(frames[0]));
  tagged.insert(tagged.begin() + 12, {0x81, 0, 0, 7});
  for (Bytes& frame : frames) frame.insert(frame.begin(), {255, 0});
  return frames;
}

/// The input is a run of messages. Packets then meet what they made, and a replay must free it all.
void consume_messages(ByteView input) {
  static const test::Pool pool;
  static test::Rig rig(furnished());
  static ring::Producer producer =
      test::must(ring::Producer::open(rig.config().node.run_dir.ring()));
  const auto start_afresh = [] {
    for (const auto each : {ring::Milestone::begin_replay, ring::Milestone::end_replay}) {
      require(rig.engine().apply(test::Transaction{each}).has_value(), "a milestone is refused");
    }
    while (rig.engine().stats().header().classifier.is_compiling) rig.drain();
    for (int turn = 0; turn < 3; ++turn) rig.drain();
    const dataplane::Tables& tables = rig.engine().tables();
    return std::array{tables.next_hops.pool().used(), tables.lists.pool().used(),
                      tables.groups.pool().used(),    tables.fc_arrays.pool().used(),
                      tables.targets.pool().used(),   tables.probes.pool().used()};
  };
  static const auto empty = start_afresh();

  std::vector<ring::Message> messages(input.size() / sizeof(ring::Message));
  for (Reader in(input); ring::Message & each : messages) each = in.array<sizeof(ring::Message)>();
  producer.send(messages);
  rig.drain();
  while (producer.receive()) continue;

  static dataplane::Prober::Time now;
  rig.engine().set_link(PortId{1}, input.size() % 2 == 0);
  rig.forwarder().probe(now += std::chrono::seconds(1), pool.get());
  static const std::vector<Bytes> frames = packet_seeds();
  std::vector<rte_mbuf*> burst;
  burst.reserve(frames.size());
  for (const Bytes& frame : frames) burst.push_back(pool.load(ByteView(frame).subspan(2)));
  test::forward(rig.forwarder(), burst);
  require(start_afresh() == empty && pool.in_use() == 0, "something has leaked");
}

std::vector<Bytes> ring_seeds() {
  using namespace ring;
  const Adjacency core{InterfaceId{1}, test::port_mac};
  const test::Transaction sound{
      PutNextHop{{0}, core},
      PutMultipath{{1}, {{core, Weight{1}}, {{}, Weight{2}}}},
      PutOnLink{{2}, InterfaceId{0}},
      AddList{{0}, {1}, {test::sid("2001:db8::1"), test::sid("2001:db8::2")}},
      Watch{{0}, {}},
      AddGroup{{0}, {{ListId{0}, Weight{1}, 0}, {NextHopId{2}, Weight{1}, 1}}},
      AddFailover{{1}, {GroupId{0}, NextHopId{0}}},
      PutFcArray{{0},
                 {GroupId{0}, ListId{0}},
                 std::vector(forwarding_classes, Rescue{GroupId{1}, NextHopId{0}})},
      PutDetour{InterfaceId{1}, FcArrayId{0}},
      PutTarget{{0}, {0}, test::sid("2001:db8::d4")},
      PutTarget{{1}, {0}, LocalSid{Behavior::end}},
      PutRoute{{test::prefix("0.0.0.0/0")}, {0}},
      PutRoute{{test::prefix("fc00::/32")}, {1}},
      PutSettings{},
      StageRule{0, 0, {{.protocol = 17}}, TargetId{0}},
      PutClassifier{ClassifierSettings{.flows = 64}, 1}};
  std::vector<Bytes> seeds(3);
  const auto append = [](Bytes& seed, const test::Transaction& transaction) {
    for (const Message& each : test::messages_of(transaction)) Writer(seed).bytes(each);
  };
  append(seeds[0], test::one_of_each());
  append(seeds[1], sound);
  for (const Command& each : sound) append(seeds[2], {each});
  return seeds;
}

}  // namespace

const Target packet_target{"packet", forward_a_frame, packet_seeds};
const Target ring_target{"ring", consume_messages, ring_seeds};

}  // namespace segue::fuzz
