// The Constituent SR Policy sub-TLV and the Per-Flow Forwarding Class sub-TLV inside it
// (draft-ramasamy-idr-sr-policy-composite-perflow, sections 4.2 and 4.3).

#include "control/bgp/sr_policy/sub_tlvs.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr std::size_t fixed_fields = 10;
constexpr std::uint8_t class_length = 2;
constexpr std::uint16_t flag_drop = 0x8000;

}  // namespace

Result<> decode_constituent(Reader& in, const CodePoints& code_points, DecodedPath& out) {
  if (in.remaining() < fixed_fields) {
    return tl::unexpected(
        malformed(8, fmt::format("a Constituent sub-TLV has length {}, under 10", in.remaining())));
  }
  in.skip(2);
  Constituent& constituent =
      out.path.constituents.emplace_back(Constituent{Color{in.u32()}, Weight{in.u32()}});
  while (!in.empty()) {
    const std::uint8_t type = in.u8();
    const std::uint8_t length = in.u8();
    const bool is_class = type == code_points.forwarding_class;
    if (is_class && length != class_length) {
      return tl::unexpected(
          malformed(5, fmt::format("a Per-Flow FC sub-TLV has length {}, not 2", length)));
    }
    Reader value(in.take(length));
    if (!in.ok()) return fail("sub-TLV {} overruns its constituent", type);
    if (!is_class) {
      out.note_unsupported(" of a constituent", type);
    } else if (constituent.forwarding_class) {
      return tl::unexpected(malformed(4, "a constituent has two Per-Flow FC sub-TLVs"));
    } else {
      const std::uint16_t word = value.u16();
      constituent.forwarding_class = static_cast<ForwardingClass>(word % forwarding_classes);
      constituent.drop_if_invalid = (word & flag_drop) != 0;
    }
  }
  return {};
}

void encode_constituent(const Constituent& constituent, const CodePoints& code_points,
                        Writer& out) {
  out.u16(0).u32(raw(constituent.color)).u32(raw(constituent.weight));
  if (!constituent.forwarding_class) return;
  out.u8(code_points.forwarding_class).u8(class_length);
  out.u16((constituent.drop_if_invalid ? flag_drop : 0) | raw(*constituent.forwarding_class));
}

}  // namespace segue::bgp
