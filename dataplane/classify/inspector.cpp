#include "dataplane/classify/inspector.hpp"

#include <netinet/tcp.h>

#include "dataplane/classify/host_name.hpp"
#include "dataplane/packet/buffer.hpp"
#include "lib/base/fingerprint.hpp"
#include "lib/base/format.hpp"
#include "lib/ring/classifier_codec.hpp"

namespace segue::dataplane {
namespace {

using stats::WorkerEvent;

/// A rule's identity depends only on what it matches, and not on its action or position.
std::uint32_t identity_of(const Rule& rule) {
  Bytes octets;
  Writer out(octets);
  put(out, ring::StageRule{.rule = {rule.match, rule.pattern}});
  return fingerprint(octets);
}

/// The payload of a TCP segment or a UDP datagram.
struct Payload {
  unsigned offset = 0;  ///< From the start of the IP packet.
  unsigned size = 0;
  std::uint32_t sequence = 0;
};

constexpr unsigned tcp_size = 20;
constexpr unsigned tcp_sequence = 4;
constexpr unsigned tcp_data_offset = 12;
constexpr unsigned tcp_flags = 13;
constexpr unsigned udp_size = 8;

}  // namespace

/// The inspection of one burst against an lcore's flow table.
class Inspector::Pass {
 public:
  Pass(const Inspector& owner, Lcore& lcore, const Burst& burst, Time now,
       stats::WorkerTotals& totals)
      : owner_(owner),
        lcore_(lcore),
        flows_(*lcore.flows),
        burst_(burst),
        now_(now),
        seconds_(static_cast<FlowTime>(now.time_since_epoch() / std::chrono::seconds(1))),
        totals_(totals) {}

  bool can_read(std::size_t i, const Key& key) const {
    const unsigned header = key.protocol == IPPROTO_TCP ? tcp_size : udp_size;
    return (key.protocol == IPPROTO_TCP || key.protocol == IPPROTO_UDP) && !key.is_fragment() &&
           key.transport + header <= burst_.readable(i);
  }

  RuleNumber rule_of(std::size_t i, const Key& key, std::uint64_t hash) {
    Flow* flow = flows_.find(hash, seconds_, owner_.settings_.flow_timeout);
    const unsigned flags =
        key.protocol == IPPROTO_TCP ? burst_.ip(i)[key.transport + tcp_flags] : 0;
    if (flow == nullptr || flow->state == Flow::State::scanning ||
        (flags & (TH_SYN | TH_FIN | TH_RST)) != 0) [[unlikely]] {
      flow = update_flow(flow, i, key, hash, flags);
      if (flow == nullptr) return no_rule;
    }
    flow->last_seen = seconds_;
    if (flow->state != Flow::State::recognized) return no_rule;
    if (flow->generation != owner_.generation_) [[unlikely]]
      renumber(*flow);
    return flow->place;
  }

 private:
  [[gnu::noinline]] Flow* update_flow(Flow* flow, std::size_t i, const Key& key, std::uint64_t hash,
                                      unsigned flags) {
    // A SYN starts a new connection on the same ports, so forget the old one.
    if (flow != nullptr && (flags & TH_SYN) != 0) *std::exchange(flow, nullptr) = {};
    const Payload payload = payload_of(i, key, flags);
    if (flow == nullptr && payload.size != 0) flow = admit_flow(hash);
    if (flow == nullptr) return nullptr;
    flow->is_closing |= (flags & (TH_FIN | TH_RST)) != 0;
    if (flow->state == Flow::State::scanning && payload.size != 0)
      scan(*flow, i, key, hash, payload);
    return flow;
  }

  Payload payload_of(std::size_t i, const Key& key, unsigned flags) const {
    const std::uint8_t* header = burst_.ip(i) + key.transport;
    const bool is_tcp = key.protocol == IPPROTO_TCP;
    const unsigned offset =
        key.transport +
        (is_tcp ? std::max(4U * (header[tcp_data_offset] >> 4), tcp_size) : udp_size);
    if (offset >= burst_.length[i]) return {};
    const std::uint32_t sequence =
        __builtin_bswap32(wire::load<std::uint32_t>(header + tcp_sequence));
    return {offset, burst_.length[i] - offset, sequence + ((flags & TH_SYN) != 0 ? 1 : 0)};
  }

  Flow* admit_flow(std::uint64_t hash) {
    Flow* flow = lcore_.new_flows.take(now_)
                     ? flows_.insert(hash, seconds_, owner_.settings_.flow_timeout)
                     : nullptr;
    totals_.count(flow != nullptr ? WorkerEvent::flows_scanned : WorkerEvent::flows_refused);
    if (flow != nullptr) flows_.begin_scan(*flow, hash);
    return flow;
  }

  void scan(Flow& flow, std::size_t i, const Key& key, std::uint64_t hash, const Payload& payload) {
    Scan* state = flows_.scan_of(flow, hash);
    if (state == nullptr) {
      totals_.count(WorkerEvent::flows_refused);
      flow.state = Flow::State::unrecognized;
      return;
    }
    RuleNumber found = no_rule;
    if (key.protocol == IPPROTO_UDP) state->size = 0;
    if (state->size == 0 || payload.sequence == state->next_sequence) {
      const unsigned size = std::min(payload.size, Scan::max_octets - state->size);
      copy_out(*burst_.packets[i], wire::ethernet_size + payload.offset, size,
               &state->octets[state->size]);
      state->size = static_cast<std::uint16_t>(state->size + size);
      state->next_sequence = payload.sequence + payload.size;
      found = first_match({state->octets.data(), state->size}, key, burst_.family(i));
    }
    if (found == no_rule && ++state->packets < Scan::max_packets && state->size < Scan::max_octets)
      return;
    flows_.end_scan(flow);
    flow.state = found != no_rule ? Flow::State::recognized : Flow::State::unrecognized;
    flow.identity = owner_.identities_[found];
    flow.place = static_cast<std::uint16_t>(found);
    flow.generation = owner_.generation_;
    totals_.count(WorkerEvent::flows_recognized, found != no_rule ? 1 : 0);
  }

  RuleNumber first_match(ByteView octets, const Key& key, IpFamily family) {
    using enum Pattern::Subject;
    const Patterns& patterns = owner_.patterns_;
    RuleNumber first = no_rule;
    const auto consider = [&](RuleNumber number) {
      if (number - 1 < first - 1 && key.matches(owner_.rules_[number - 1].match, family))
        first = number;
    };
    totals_.count(WorkerEvent::octets_scanned, octets.size());
    if (patterns.has(payload)) patterns.scan(payload, octets, lcore_.scratch, consider);
    const ByteView name =
        patterns.has(host) && key.protocol == IPPROTO_TCP ? find_host_name(octets) : ByteView{};
    if (!name.empty()) patterns.scan(host, name, lcore_.scratch, consider);
    return first;
  }

  void renumber(Flow& flow) const {
    const auto same = owner_.numbers_.find(flow.identity);
    flow.generation = owner_.generation_;
    flow.place = static_cast<std::uint16_t>(same != owner_.numbers_.end() ? same->second : no_rule);
    if (flow.place == no_rule) flow.state = Flow::State::unrecognized;
  }

  const Inspector& owner_;
  Lcore& lcore_;
  FlowTable& flows_;
  const Burst& burst_;
  Time now_;
  FlowTime seconds_;
  stats::WorkerTotals& totals_;
};

Inspector::Inspector(std::span<const Rule> rules, const ClassifierSettings& settings,
                     std::uint16_t generation, unsigned workers, const Inspector* earlier)
    : rules_(rules), settings_(settings), generation_(generation), identities_(rules.size() + 1) {
  std::vector<NumberedPattern> all;
  for (RuleNumber number = 1; number <= rules.size(); ++number) {
    const Rule& rule = rules[number - 1];
    if (!rule.pattern) continue;
    all.push_back({number, *rule.pattern});
    numbers_.emplace(identities_[number] = identity_of(rule), number);
  }
  auto patterns = Patterns::compile(all);
  if (!patterns)
    throw std::runtime_error(
        fmt::format("rule {}: {}", patterns.error().number, patterns.error().reason));
  patterns_ = std::move(*patterns);

  const bool inherits = earlier != nullptr && earlier->settings_.flows == settings.flows;
  const TokenBucket new_flow_limit(settings.new_flows,
                                   settings.new_flows / 100 + 2 * Burst::capacity);
  for (unsigned i = 0; i < workers; ++i) {
    lcores_.push_back(
        {inherits ? earlier->lcores_[i].flows : std::make_shared<FlowTable>(settings.flows),
         patterns_.make_scratch(), new_flow_limit});
  }
}

[[gnu::noinline]] std::unique_ptr<Inspector::Lcore> Inspector::make_dry_run_lcore() const {
  return std::make_unique<Lcore>(Lcore{std::make_shared<FlowTable>(ClassifierSettings::min_flows),
                                       patterns_.make_scratch(), TokenBucket(1, 1)});
}

[[gnu::flatten]] void Inspector::inspect(const Burst& burst, PacketSet packets, const Keys& keys,
                                         Hits& hits, unsigned worker, Time now,
                                         stats::WorkerTotals& totals) const {
  const std::unique_ptr<Lcore> spare = worker < lcores_.size() ? nullptr : make_dry_run_lcore();
  Lcore& lcore = spare ? *spare : lcores_[worker];
  Pass pass(*this, lcore, burst, now, totals);
  std::array<std::uint64_t, Burst::capacity> hashes;
  for_each_packet(packets, [&](std::size_t i) {
    lcore.flows->prefetch(hashes[i] = lcore.flows->hash_of(keys[i], burst.family(i)));
  });
  for_each_packet(packets, [&](std::size_t i) {
    if (!pass.can_read(i, keys[i])) return;
    // Subtracting one wraps no_rule around, so that it ranks after every rule.
    hits.plain[i] = std::min(hits.plain[i] - 1, pass.rule_of(i, keys[i], hashes[i]) - 1) + 1;
  });
}

}  // namespace segue::dataplane
