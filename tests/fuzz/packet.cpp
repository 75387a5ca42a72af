// Bursts of frames through each of the parsers, and then through a provider edge's engine.

#include "dataplane/host/classify.hpp"
#include "dataplane/liveness/bfd.hpp"
#include "dataplane/packet/checksum.hpp"
#include "tests/fuzz/engine.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/headend/rig.hpp"

namespace segue::fuzz {
namespace {

using config::InstructionSet;
using dataplane::Burst;
using dataplane::Verdict;

/// The first octet of the input picks the rules and the engine's instruction set. Then each frame
/// has an octet of these, an octet for the size of its mbufs, and its length.
struct FrameSwitches {
  explicit FrameSwitches(std::uint8_t octet)
      : copies(1 + (octet & 3) * 21),
        keeps_checksum((octet & 4) != 0),
        ends_burst((octet & 8) != 0),
        port(static_cast<PortId>(octet >> 4 & 1)),
        is_core_up((octet & 32) == 0) {}

  unsigned copies;  ///< Enough of them fill a burst.
  bool keeps_checksum;
  bool ends_burst;
  PortId port;
  bool is_core_up;
};

/// What a headend sends to program its data plane.
const std::vector<test::Transaction>& program(Rules rules) {
  const auto record = [](Rules each) {
    std::vector<test::Transaction> all;
    test::Rig rig(sample_config(each));
    rig.observer = [&](std::span<const ring::Command> commands) {
      all.emplace_back(commands.begin(), commands.end());
    };
    rig.restart_dataplane();
    return all;
  };
  static const std::array all{record(Rules::none), record(Rules::plain),
                              record(Rules::with_patterns)};
  return all.at(raw(rules));
}

/// Each frame has a buffer of its own that is as short as may be, so an overrun is seen.
void compare_parsers(const std::vector<Bytes>& frames) {
  std::vector<Bytes> buffers = frames;
  Burst plain;
  plain.count = static_cast<unsigned>(frames.size());
  for (unsigned i = 0; i < Burst::capacity; ++i) {
    const std::size_t own = i < frames.size() ? i : 0;
    buffers[own].resize(std::max<std::size_t>(frames[own].size(), 64));
    plain.frame[i] = buffers[own].data();
    plain.frame_size[i] = static_cast<std::uint32_t>(frames[own].size());
  }
  const test::Mbufs mbufs(frames, RTE_PKTMBUF_HEADROOM + 4096);
  plain.packets = mbufs.all().data();
  const Burst loaded = plain;
  const dataplane::Ingress ingress{0x010a00000002, 7};
  dataplane::parse_plain(plain, ingress);
  for (const auto& [set, parse] : {std::pair(InstructionSet::avx2, &dataplane::parse_avx2),
                                   std::pair(InstructionSet::avx512, &dataplane::parse_avx512)}) {
    if (!dataplane::cpu_supports(set)) continue;
    Burst vector = loaded;
    parse(vector, ingress);
    for (unsigned i = 0; i < plain.count; ++i)
      require(test::parsed_facts(vector, i) == test::parsed_facts(plain, i),
              "two parsers disagree");
  }
}

class Edge {
 public:
  Edge(Rules rules, InstructionSet set) : engine_(empty_engine(sample_config(rules), set)) {
    for (const test::Transaction& each : program(rules))
      require(engine_->apply(each).has_value(), "the headend's own commands are refused");
    engine_->set_link(core, true);
    forwarder_.emplace(*engine_, 0);
  }

  void add(ByteView octets, const FrameSwitches& switches, std::size_t mbuf_size) {
    Bytes frame(octets.begin(), octets.end());
    if (!switches.keeps_checksum) seal(frame);
    for (unsigned copy = 0; copy < switches.copies && frames_.size() < Burst::capacity; ++copy) {
      frames_.push_back(frame);
      packets_.push_back(mbuf_pool().load(frame, mbuf_size));
      dataplane::finish_checksum(*packets_.back());
    }
    port_ = switches.port;
    engine_->set_link(core, switches.is_core_up);
    if (switches.ends_burst || frames_.size() == Burst::capacity) forward();
  }

  void forward() {
    if (frames_.empty()) return;
    compare_parsers(std::exchange(frames_, {}));
    forwarder_->probe(now_ += std::chrono::milliseconds(150), mbuf_pool().get());
    for (const test::Output& each :
         test::forward(*forwarder_, std::exchange(packets_, {}), port_)) {
      if (each.verdict.kind() == Verdict::Kind::host) take_as_the_host(each.frame);
      if (each.verdict == Verdict(core)) check_size(each.frame);
    }
  }

 private:
  static constexpr PortId core{1};

  /// No fuzzer guesses a checksum, or the random discriminator of the engine's first probe.
  void seal(Bytes& frame) const {
    if (frame.size() >= 34 && frame[12] == 0x08) return test::seal_ipv4(frame);
    if (frame.size() != 54 + dataplane::BfdDatagram::size) return;
    auto datagram = dataplane::BfdDatagram::read(ByteView(frame).subspan(54));
    if (!datagram) return;
    if (datagram->yours == 0) datagram->yours = engine_->tables().discriminators[1];
    datagram->write(&frame[54], {&frame[22], 16}, {&frame[38], 16});
  }

  void take_as_the_host(const Bytes& frame) {
    if (dataplane::classify(frame) == dataplane::HostClass::too_big)
      engine_->learn_path_mtu(ByteView(frame).subspan(14), {});
  }

  static void check_size(const Bytes& frame) {
    const bool is_ipv4 = frame[12] == 0x08;
    const std::size_t size =
        (is_ipv4 ? 14 : 54) + dataplane::wire::load_be16(&frame[is_ipv4 ? 16 : 18]);
    require(frame.size() == size && size <= 14 + 1280, "a packet leaves with a wrong size");
  }

  std::unique_ptr<dataplane::Engine> engine_;
  std::optional<dataplane::Forwarder> forwarder_;
  std::vector<Bytes> frames_;
  std::vector<rte_mbuf*> packets_;
  PortId port_{};
  dataplane::Prober::Time now_{};
};

void forward_bursts(ByteView input) {
  constexpr std::array sets{InstructionSet::plain, InstructionSet::avx2, InstructionSet::avx512};
  Reader in(input);
  const std::uint8_t first = in.u8();
  const InstructionSet set = sets[first % sets.size()];
  {
    Edge edge(static_cast<Rules>(std::max(first / 32 - 5, 0)),
              dataplane::cpu_supports(set) ? set : InstructionSet::plain);
    while (!in.empty()) {
      const FrameSwitches switches(in.u8());
      const std::size_t mbuf_size = 128 + 7 * std::size_t{in.u8()};
      edge.add(take_sized(in), switches, mbuf_size);
    }
    edge.forward();
  }
  require(mbuf_pool().in_use() == 0, "an mbuf has leaked");
}

std::vector<Bytes> packet_seeds() {
  const std::vector<Bytes> frames = sample_frames();
  std::vector<Bytes> seeds;
  const auto add = [&](std::uint8_t first, std::size_t from, std::size_t count,
                       std::uint8_t switches) {
    Writer out(seeds.emplace_back(Bytes{first}));
    for (std::size_t i = from; i < std::min(from + count, frames.size()); ++i)
      put_sized(out.u8(switches).u8(255), frames[i]);
  };
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const bool is_tcp = frames[i][12] == 0x86 && frames[i][20] == IPPROTO_TCP;
    add(static_cast<std::uint8_t>(is_tcp ? 224 : i), i, 1, 3);
    add(static_cast<std::uint8_t>(i % 8 == 0 ? 192 : 2), i, 4, 0);
    add(1, i, 3, 8);
  }
  return seeds;
}

}  // namespace

const Target packet_target{"packet", forward_bursts, packet_seeds};

}  // namespace segue::fuzz
