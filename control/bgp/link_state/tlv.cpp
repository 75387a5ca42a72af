#include "control/bgp/link_state/tlv.hpp"

#include <algorithm>
#include <tuple>

namespace segue::bgp::ls {
namespace {

constexpr std::uint16_t last_known_nlri = 6;

bool is_before(const Tlv& a, const Tlv& b) {
  const auto head = [](const Tlv& each) { return std::pair(each.type, each.value.size()); };
  return head(a) != head(b) ? head(a) < head(b)
                            : std::ranges::lexicographical_compare(a.value, b.value);
}

/// Nothing, if the last TLV overruns.
std::optional<std::vector<Tlv>> sorted_tlvs(ByteView octets) {
  std::vector<Tlv> tlvs;
  Reader in(octets);
  while (!in.empty()) tlvs.push_back(Tlv::read(in));
  if (!in.ok()) return std::nullopt;
  std::ranges::sort(tlvs, is_before);
  return tlvs;
}

void write_as_it_is(const Tlv& tlv, Writer& out) {
  write_tlv(out, tlv.type, [&] { out.bytes(tlv.value); });
}

/// False if it is malformed. A node has one of each sub-TLV at most (RFC 9552, section 5.2.1.4).
bool write_node_descriptor(const Tlv& descriptor, Writer& out) {
  const auto fields = sorted_tlvs(descriptor.value);
  if (!fields || std::ranges::adjacent_find(*fields, {}, &Tlv::type) != fields->end()) return false;
  write_tlv(out, descriptor.type, [&] {
    for (const Tlv& each : *fields) write_as_it_is(each, out);
  });
  return true;
}

}  // namespace

std::optional<Bytes> in_canonical_order(const Tlv& nlri) {
  if (nlri.type == 0 || nlri.type > last_known_nlri)
    return Bytes(nlri.value.begin(), nlri.value.end());
  Bytes ordered;
  ordered.reserve(nlri.value.size());
  Writer out(ordered);
  Reader in(nlri.value);
  out.bytes(in.take(1 + 8));  // The protocol and the instance.
  const auto descriptors = sorted_tlvs(in.rest());
  if (!in.ok() || !descriptors) return std::nullopt;
  for (const Tlv& each : *descriptors) {
    if (Type{each.type} != Type::local_node && Type{each.type} != Type::remote_node) {
      write_as_it_is(each, out);
    } else if (!write_node_descriptor(each, out)) {
      return std::nullopt;
    }
  }
  return ordered;
}

}  // namespace segue::bgp::ls
