// Fuzzes the C API with any sequence of calls and any argument values, but only valid pointers.

#include "control/test/messages.hpp"
#include "dataplane/api/segue.h"
#include "lib/test/commands.hpp"
#include "tests/fuzz/engine.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

/// The input is a sequence of calls. Each is an octet that selects the call, and then the
/// arguments.
enum class Call : std::uint8_t {
  put_next_hop,
  add_list,
  add_group,
  put_policy,
  put_route,
  remove_route,
  release,
  put_dscp_table,
  stage_command,
  commit,
  poll,
  set_link,
  process,
  poll_thread,
  register_again,
  read_counters,
};
constexpr unsigned call_kinds = 16;

class Embedder : Pinned {
 public:
  explicit Embedder(ByteView input) : in_(input) {
    segue_port port{{}, static_cast<std::uint16_t>(1280 + 40 * in_.u8()), in_.u8()};
    std::ranges::copy(test::port_mac.octets, port.mac);
    const std::array ports{port, port};
    segue_settings settings{SEGUE_API_VERSION, 1 + number() % 2, ports.data(), 2, nullptr, {}, 0};
    std::ranges::copy(test::ip("2001:db8:ffff::1").octets, settings.source_address);
    engine_ = segue_engine_create(&settings, &error_);
    if (engine_ != nullptr) thread_ = segue_thread_register(engine_, 0, nullptr);
  }

  ~Embedder() {
    segue_thread_unregister(thread_);
    segue_engine_destroy(engine_);
  }

  void make_calls() {
    while (engine_ != nullptr && !in_.empty()) make(static_cast<Call>(in_.u8() % call_kinds));
  }

 private:
  /// Reads a number from the input. Most numbers are small, so that calls often refer to IDs that
  /// earlier calls created.
  std::uint32_t number() {
    const std::uint8_t small = in_.u8();
    return small == 0xff ? in_.u32() : small;
  }

  /// Returns exactly `count` elements, so that the sanitizer catches a read past the end. For a
  /// count above every limit the array is empty, because the API must refuse the call without
  /// reading it.
  template <typename Make>
  auto array_of(std::uint32_t count, Make make) {
    std::vector<decltype(make())> all(count <= 64 ? count : 0);
    std::ranges::generate(all, make);
    return all;
  }

  segue_action action() { return {number(), number()}; }

  segue_prefix prefix() {
    segue_prefix prefix{in_.u8(), in_.u8(), {}};
    std::ranges::copy(in_.array<4>(), prefix.address);
    return prefix;
  }

  void make(Call call) {
    const std::uint32_t id = number();
    switch (call) {
      case Call::put_next_hop: {
        const std::uint32_t port = number();
        const auto mac = in_.array<6>();
        return segue_put_next_hop(engine_, id, port, mac[0] == 0xff ? nullptr : mac.data());
      }
      case Call::add_list: {
        const auto [next_hop, count] = std::array{number(), number()};
        return segue_add_list(engine_, id, next_hop,
                              array_of(count, [&] { return in_.array<16>(); }).data(), count);
      }
      case Call::add_group: {
        const std::uint32_t count = number();
        const auto member = [&] { return segue_member{action(), number(), number()}; };
        return segue_add_group(engine_, id, array_of(count, member).data(), count);
      }
      case Call::put_policy:
        return segue_put_policy(engine_, id,
                                array_of(forwarding_classes, [&] { return action(); }).data());
      case Call::put_route: return segue_put_route(engine_, std::array{prefix()}.data(), id);
      case Call::remove_route: return segue_remove_route(engine_, std::array{prefix()}.data());
      case Call::release: return segue_release(engine_, number(), id);
      case Call::put_dscp_table:
        return segue_put_dscp_table(engine_, in_.array<dscp_values>().data());
      case Call::stage_command: {
        const ByteView body = take_sized(in_);
        return segue_stage_command(engine_, static_cast<std::uint8_t>(id), body.data(),
                                   body.size());
      }
      case Call::commit: return commit();
      case Call::poll: return require(segue_engine_poll(engine_, 0, &error_) == 0, error_.text);
      case Call::set_link:
        return require((segue_engine_set_link(engine_, id, in_.u8()) == 0) == (id < 2),
                       "set_link errs");
      case Call::process: return process(id);
      case Call::poll_thread: return poll_thread(id);
      case Call::register_again:
        segue_thread_unregister(thread_);
        thread_ = segue_thread_register(engine_, id, &error_);
        if (thread_ == nullptr) thread_ = segue_thread_register(engine_, 0, nullptr);
        return require(thread_ != nullptr, "a free index is refused");
      case Call::read_counters:
        segue_read_class(engine_, id, number());
        segue_read_list(engine_, id);
        return require(segue_drop_name(id) != nullptr || segue_read_drops(engine_, id) == 0,
                       "drops have no reason");
    }
  }

  void commit() {
    error_ = {};
    require((segue_commit(engine_, &error_) == 0) == (error_.text[0] == 0),
            "a refusal has no cause");
  }

  void process(std::uint32_t port) {
    static const std::vector<Bytes> samples = sample_frames();
    std::vector<rte_mbuf*> packets;
    packets.reserve(samples.size() + 1);
    for (const Bytes& each : samples) packets.push_back(mbuf_pool().load(each));
    // One more packet comes from the input. It may have the flags of a NIC that strips VLAN tags.
    rte_mbuf* from_input = packets.emplace_back(mbuf_pool().load(take_sized(in_), 1024));
    from_input->ol_flags = in_.u16() & (RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_RX_QINQ_STRIPPED);
    std::vector<segue_verdict> verdicts(packets.size());
    segue_process(thread_, port, packets.data(), static_cast<std::uint32_t>(packets.size()),
                  verdicts.data());
    dispose(packets, verdicts);
  }

  void poll_thread(std::uint32_t capacity) {
    std::vector<rte_mbuf*> packets(std::min(capacity, 64U));
    std::vector<segue_verdict> verdicts(packets.size());
    packets.resize(segue_thread_poll(thread_, mbuf_pool().get(), packets.data(), verdicts.data(),
                                     static_cast<std::uint32_t>(packets.size())));
    dispose(packets, verdicts);
  }

  static void dispose(std::span<rte_mbuf* const> packets, std::span<const segue_verdict> verdicts) {
    for (std::size_t i = 0; i < packets.size(); ++i) {
      const auto [kind, value] = verdicts[i];
      require(kind == SEGUE_TAKEN ||
                  (kind == SEGUE_DROP ? segue_drop_name(value) != nullptr : value < 2),
              "a verdict names no port and no reason");
      if (kind != SEGUE_TAKEN) rte_pktmbuf_free(packets[i]);
    }
  }

  Reader in_;
  segue_engine* engine_ = nullptr;
  segue_thread* thread_ = nullptr;
  segue_error error_{};
};

void call_the_api(ByteView input) {
  const test::Pool& pool = mbuf_pool();
  Embedder(input).make_calls();
  require(pool.in_use() == 0, "an mbuf has leaked");
}

std::vector<Bytes> c_api_seeds() {
  const auto call = [](Call kind, const std::string& arguments) {
    return fmt::format("{:02x} {} ", raw(kind), arguments);
  };
  const std::string start = "06 01 01";
  const std::string traffic = call(Call::commit, "00") + call(Call::process, "00 0000 0000") +
                              call(Call::poll_thread, "08") + call(Call::read_counters, "00 01");
  const std::string policy =
      call(Call::put_next_hop, "00 01 020000000f02") +
      call(Call::add_list, "00 00 01" + to_hex(test::ip("2001:db8::1").octets)) +
      call(Call::add_group, "00 02 0200 01 00 0100 03 01") +
      call(Call::put_policy, "00 0300 0200 0100 0000 0000 0000 0000 0000") +
      call(Call::put_route, "00 04 00 00000000") +
      call(Call::put_dscp_table, "00" + std::string(128, '0'));
  const std::string removal = call(Call::set_link, "01 00") +
                              call(Call::remove_route, "00 04 00 00000000") +
                              call(Call::release, "00 04") + call(Call::release, "00 02") +
                              call(Call::register_again, "01") + call(Call::poll, "00");
  std::string commands;
  for (const ring::Command& each : sample_commands()) {
    std::string body;
    for (const ring::Message& part : test::messages_of({each}))
      body += to_hex(ByteView(part).subspan(4, part[2]));
    commands +=
        call(Call::stage_command, fmt::format("{:02x} {}", each.index() + 1, test::sized(2, body)));
  }
  return {test::hex(start + policy + traffic),
          test::hex(start + policy + traffic + removal + traffic),
          test::hex(start + commands + traffic)};
}

}  // namespace

const Target c_api_target{"c-api", call_the_api, c_api_seeds};

}  // namespace segue::fuzz
