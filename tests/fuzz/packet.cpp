// Fuzzes the packet path: passes bursts of frames through each parser, and then through an engine
// that is configured as a PE.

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

/// The input's first octet selects the classifier rules and the engine's instruction set. Each
/// frame then follows an octet of these flags, an octet for its mbuf size, and its length.
struct FrameFlags {
  explicit FrameFlags(std::uint8_t octet)
      : copies(1 + (octet & 3) * 21),
        keeps_checksum((octet & 4) != 0),
        ends_burst((octet & 8) != 0),
        port(static_cast<PortId>(octet >> 4 & 1)),
        is_core_up((octet & 32) == 0) {}

  unsigned copies;  ///< How often the frame is repeated. The largest count fills a burst.
  bool keeps_checksum;
  bool ends_burst;
  PortId port;
  bool is_core_up;
};

/// Returns the transactions with which the sample headend programs its data plane.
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

/// Checks that the vector parsers agree with the scalar parser. Each frame gets its own buffer of
/// the smallest allowed size, so that the sanitizer catches an overrun.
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
  dataplane::parse_plain(plain, ingress, plain.all());
  for (const InstructionSet set : test::instruction_sets()) {
    Burst vector = loaded;
    dataplane::stages_for(set).parse(vector, ingress, vector.all());
    for (unsigned i = 0; i < plain.count; ++i)
      require(test::parsed_facts(vector, i) == test::parsed_facts(plain, i),
              "two parsers disagree");
  }
}

class ProviderEdge {
 public:
  ProviderEdge(Rules rules, InstructionSet set) : engine_(empty_engine(sample_config(rules), set)) {
    for (const test::Transaction& each : program(rules))
      require(engine_->apply(each).has_value(), "the headend's own commands are refused");
    engine_->set_link(core, true);
    forwarder_.emplace(*engine_, 0);
  }

  void add(ByteView octets, const FrameFlags& flags, std::size_t mbuf_size) {
    Bytes frame(octets.begin(), octets.end());
    if (!flags.keeps_checksum) fill_in_fields(frame);
    for (unsigned copy = 0; copy < flags.copies && frames_.size() < Burst::capacity; ++copy) {
      frames_.push_back(frame);
      packets_.push_back(mbuf_pool().load(frame, mbuf_size));
      dataplane::finish_checksum(*packets_.back());
    }
    port_ = flags.port;
    engine_->set_link(core, flags.is_core_up);
    if (flags.ends_burst || frames_.size() == Burst::capacity) forward();
  }

  void forward() {
    if (frames_.empty()) return;
    compare_parsers(std::exchange(frames_, {}));
    forwarder_->probe(now_ += std::chrono::milliseconds(150), mbuf_pool().get());
    for (const test::Output& each :
         test::forward(*forwarder_, std::exchange(packets_, {}), port_)) {
      if (each.verdict.kind() == Verdict::Kind::host) receive_on_host(each.frame);
      if (each.verdict == Verdict(core)) check_size(each.frame);
    }
  }

 private:
  static constexpr PortId core{1};

  /// Fills in the fields that a fuzzer cannot guess: checksums, and the random discriminator of the
  /// engine's first probe session.
  void fill_in_fields(Bytes& frame) const {
    if (frame.size() >= 34 && frame[12] == 0x08) return test::seal_ipv4(frame);
    if (frame.size() != 54 + dataplane::BfdDatagram::size) return;
    auto datagram = dataplane::BfdDatagram::read(ByteView(frame).subspan(54));
    if (!datagram) return;
    if (datagram->your_discriminator == 0)
      datagram->your_discriminator = engine_->tables().discriminators[1];
    datagram->write(&frame[54], {&frame[22], 16}, {&frame[38], 16});
  }

  void receive_on_host(const Bytes& frame) {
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
    ProviderEdge edge(static_cast<Rules>(std::max(first / 32 - 5, 0)),
                      dataplane::cpu_supports(set) ? set : InstructionSet::plain);
    while (!in.empty()) {
      const FrameFlags flags(in.u8());
      const std::size_t mbuf_size = 128 + 7 * std::size_t{in.u8()};
      edge.add(take_sized(in), flags, mbuf_size);
    }
    edge.forward();
  }
  require(mbuf_pool().in_use() == 0, "an mbuf has leaked");
}

std::vector<Bytes> packet_seeds() {
  const std::vector<Bytes> frames = sample_frames();
  std::vector<Bytes> seeds;
  const auto add = [&](std::uint8_t first, std::size_t from, std::size_t count,
                       std::uint8_t flags) {
    Writer out(seeds.emplace_back(Bytes{first}));
    for (std::size_t i = from; i < std::min(from + count, frames.size()); ++i)
      put_sized(out.u8(flags).u8(255), frames[i]);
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
