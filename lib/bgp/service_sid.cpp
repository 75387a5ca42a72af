#include "lib/bgp/service_sid.hpp"

#include "lib/base/format.hpp"

namespace segue {
namespace {

constexpr unsigned label_bits = 20;

/// Whether the code is one of End.DX6 to End.DT46, with or without NEXT-CSID (uSID).
bool is_known_behavior(std::uint16_t behavior) {
  return (behavior >= 16 && behavior <= 20) || (behavior >= 60 && behavior <= 64);
}

/// The position of the transposed bits in a SID. The transposition length must not be zero.
struct TransposedBits {
  explicit TransposedBits(const ServiceSid::Structure& structure)
      : shift(128U - structure.transposition_offset - structure.transposition_length),
        mask(((AddressBits{1} << structure.transposition_length) - 1) << shift),
        label_shift(label_bits - structure.transposition_length) {}

  unsigned shift;
  AddressBits mask;
  unsigned label_shift;
};

}  // namespace

Result<Sid> ServiceSid::complete(std::optional<std::uint32_t> label) const {
  const Structure shape = structure.value_or(Structure{});
  const unsigned length = shape.transposition_length;
  const unsigned offset = shape.transposition_offset;
  const unsigned total = shape.block + shape.node + shape.function + shape.argument;
  if (total > 128) return fail("its SID structure has {} bits", total);
  if (shape.argument != 0 && !is_known_behavior(behavior)) {
    return fail("its SID has an argument, and behavior {} is unknown", behavior);
  }
  if (!label && length + offset != 0)
    return fail("its SID is transposed, and the family has no label");
  if (length > label_bits || length > shape.function || offset + length > total) {
    return fail("its SID cannot have {} transposed at bit {}", counted(length, "bit"), offset);
  }

  AddressBits bits = sid.address().value();
  if (length != 0) {
    const TransposedBits field(shape);
    bits = (bits & ~field.mask) | AddressBits{*label >> field.label_shift} << field.shift;
  }
  const Sid whole{octets_of(bits)};
  if (!whole.address().is_routable()) return fail("its SID, {}, is no routable address", whole);
  return whole;
}

std::uint32_t ServiceSid::transpose() {
  Structure& shape = structure.value();
  shape.transposition_length = shape.function;
  shape.transposition_offset = static_cast<std::uint8_t>(shape.block + shape.node);
  const TransposedBits field(shape);
  const AddressBits bits = sid.address().value();
  sid = {octets_of(bits & ~field.mask)};
  return static_cast<std::uint32_t>((bits & field.mask) >> field.shift) << field.label_shift;
}

}  // namespace segue
