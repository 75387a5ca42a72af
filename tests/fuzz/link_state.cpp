// Fuzzes the three readers of BGP-LS NLRI and attributes: the SR database, `segue decode` and
// `segue collect`.

#include <nlohmann/json.hpp>

#include "control/bgp/codec/link_state_tlv.hpp"
#include "control/bgp_ls/import/decode.hpp"
#include "control/bgp_ls/print/policy_state.hpp"
#include "control/bgp_ls/print/tlvs.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

enum class Consumer : std::uint8_t { database, decode, collect };

void collect(const bgp::LinkStateNlri& nlri, ByteView attribute) {
  show::Json item = bgp::ls::path_identity(nlri, {});
  if (item.is_null()) return;
  item.update({{"event", "report"}, {"peer", "192.0.2.2"}});
  item.update(bgp::ls::path_state(attribute, {}));
  std::ignore = bgp::ls::render_path_state(item);
}

/// The input is an octet that picks the consumer, an NLRI and an attribute.
void read_link_state(ByteView input) {
  Reader in(input);
  const auto consumer = static_cast<Consumer>(in.u8() % 3);
  const ByteView field = take_sized(in);
  const ByteView attribute = in.rest();
  std::vector<bgp::Nlri> all;
  if (!decode_nlri(Reader(field), Family::link_state, all) || all.empty() ||
      !bgp::ls::are_tlvs(attribute))
    return;
  const auto& nlri = std::get<bgp::LinkStateNlri>(all.front());
  require(bgp::ls::in_canonical_order({nlri.type, nlri.value}) == nlri.value,
          "an NLRI is not in canonical order");
  switch (consumer) {
    case Consumer::database: std::ignore = bgp::ls::decode_record(nlri, attribute); break;
    case Consumer::decode:
      std::ignore = bgp::ls::link_state_nlri(nlri, {}).dump();
      std::ignore = bgp::ls::link_state_tlvs(attribute, {}).dump();
      break;
    case Consumer::collect: collect(nlri, attribute); break;
  }
}

std::vector<Bytes> link_state_seeds() {
  std::vector<Bytes> seeds;
  const auto add = [&](const std::vector<LinkStateObject>& objects, Consumer consumer) {
    for (const LinkStateObject& each : objects) {
      for (const Consumer one : {consumer, Consumer::decode}) {
        Writer out(seeds.emplace_back());
        put_sized(out.u8(raw(one)), each.nlri);
        out.bytes(each.attribute);
      }
    }
  };
  add(sample_network(), Consumer::database);
  add(sample_reports(), Consumer::collect);
  return seeds;
}

}  // namespace

const Target link_state_target{"link-state", read_link_state, link_state_seeds};

}  // namespace segue::fuzz
