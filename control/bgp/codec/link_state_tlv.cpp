#include "control/bgp/codec/link_state_tlv.hpp"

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

/// Returns nullopt if the last TLV is truncated.
std::optional<std::vector<Tlv>> sorted_tlvs(ByteView octets) {
  std::vector<Tlv> tlvs;
  Reader in(octets);
  while (!in.empty()) tlvs.push_back(Tlv::read(in));
  if (!in.ok()) return std::nullopt;
  std::ranges::sort(tlvs, is_before);
  return tlvs;
}

void write_all(const std::vector<Tlv>& tlvs, Writer& out) {
  for (const Tlv& each : tlvs) write_tlv(out, each.type, [&] { out.bytes(each.value); });
}

/// Sorts the sub-TLVs of each node descriptor. Returns nullopt if a descriptor is malformed, which
/// includes having a sub-TLV twice (RFC 9552, section 5.2.1.4).
std::optional<Bytes> with_sorted_nodes(Reader in) {
  Bytes descriptors;
  for (Writer out(descriptors); !in.empty();) {
    const Tlv descriptor = Tlv::read(in);
    if (Type{descriptor.type} != Type::local_node && Type{descriptor.type} != Type::remote_node) {
      write_all({descriptor}, out);
      continue;
    }
    const auto fields = sorted_tlvs(descriptor.value);
    if (!fields || std::ranges::adjacent_find(*fields, {}, &Tlv::type) != fields->end())
      return std::nullopt;
    write_tlv(out, descriptor.type, [&] { write_all(*fields, out); });
  }
  return in.ok() ? std::optional(std::move(descriptors)) : std::nullopt;
}

}  // namespace

std::optional<Bytes> in_canonical_order(const Tlv& nlri) {
  if (nlri.type == 0 || nlri.type > last_known_nlri)
    return Bytes(nlri.value.begin(), nlri.value.end());
  Bytes ordered;
  ordered.reserve(nlri.value.size());
  Writer out(ordered);
  Reader in(nlri.value);
  out.bytes(in.take(1 + 8));  // The Protocol-ID and Identifier fields.
  // Descriptors of the same type are ordered by content, so their sub-TLVs are sorted first.
  const auto octets = with_sorted_nodes(in);
  const auto descriptors = octets ? sorted_tlvs(*octets) : std::nullopt;
  if (!descriptors) return std::nullopt;
  write_all(*descriptors, out);
  return ordered;
}

}  // namespace segue::bgp::ls
