#include "control/policy/compression.hpp"

#include <algorithm>

namespace segue {
namespace {

/// End, End.X, End.T, End.B6.Encaps and End.BM with NEXT-CSID (RFC 9800, section 12.1).
bool has_next_csid_flavor(std::uint16_t behavior) {
  return (behavior >= 43 && behavior <= 50) || (behavior >= 52 && behavior <= 59) ||
         (behavior >= 85 && behavior <= 95);
}

AddressBits bits_of(const Segment& segment) {
  return segment.sid.value_or(Sid{}).address().value();
}

bool is_zero_from(AddressBits bits, unsigned first) { return first >= 128 || bits << first == 0; }

/// RFC 9800, section 6.1.
bool is_compressible(const Segment& segment) {
  if (!segment.structure) return false;
  const auto [behavior, block, node, function, argument] = *segment.structure;
  return has_next_csid_flavor(behavior) && block > 0 && node + function > 0 &&
         block + node + function + argument == 128 &&
         is_zero_from(bits_of(segment), 128 - argument);
}

class Container {
 public:
  explicit Container(const Segment& first)
      : bits_(bits_of(first)),
        block_(first.structure->block),
        used_(128U - first.structure->argument) {}

  /// Appends the `length` bits that follow the segment's locator block. Returns false if the block
  /// differs, the bits do not fit, or the SID has further bits set.
  bool append(const Segment& segment, unsigned length) {
    const AddressBits bits = bits_of(segment);
    // A CSID of zero would be taken for the container's end.
    if (segment.structure->block != block_ || common_bits(bits, bits_) < block_ ||
        used_ + length > 128 || !is_zero_from(bits, block_ + length) ||
        is_zero_from(bits, block_)) {
      return false;
    }
    bits_ |= bits << block_ >> used_;
    used_ += length;
    return true;
  }

  Sid sid() const { return {octets_of(bits_)}; }

  SidExtent extent() const {
    const SidExtent extent = SidExtent::of_bits(block_, used_);
    return extent.describes(sid()) ? extent : SidExtent{};
  }

 private:
  AddressBits bits_;
  unsigned block_;
  unsigned used_;
};

}  // namespace

WireSids sids_to_send(std::span<const Segment> segments, bool compress) {
  std::vector<Sid> sids;
  sids.reserve(segments.size());
  std::optional<Container> open;
  for (const Segment& segment : segments) {
    const bool compressible = compress && is_compressible(segment);
    const SidStructure shape = segment.structure.value_or(SidStructure{});
    const unsigned length = shape.node + shape.function + (compressible ? 0U : shape.argument);
    if (open && segment.structure && open->append(segment, length)) {
      sids.back() = open->sid();
    } else {
      sids.push_back(segment.sid.value_or(Sid{}));
      if (compressible) open.emplace(segment);
    }
    if (!compressible) open.reset();
  }
  return {std::move(sids), open ? open->extent() : SidExtent{}};
}

}  // namespace segue
