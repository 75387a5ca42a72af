// The Segment List sub-TLV (RFC 9830, section 2.4.4; RFC 9831; draft-ietf-idr-sr-policy-metric).

#include <algorithm>

#include "control/bgp/sr_policy/sub_tlvs.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr std::uint8_t weight_type = 9;

constexpr std::uint8_t flag_verify = 0x80;
constexpr std::uint8_t flag_algorithm = 0x40;
constexpr std::uint8_t flag_sid = 0x20;
constexpr std::uint8_t flag_structure = 0x10;

struct SegmentRow {
  std::uint8_t code;
  char type;
  bool has_algorithm;
  /// The fields before the SID, a character each: '4' and '6' are IPv4 and IPv6 addresses, and 'i'
  /// is an interface ID. The SID is optional in a type that has such fields.
  std::string_view descriptor;
};

constexpr auto segment_rows = std::to_array<SegmentRow>({
    {1, 'A', false, ""},
    {13, 'B', false, ""},
    {3, 'C', true, "4"},
    {4, 'D', true, "6"},
    {5, 'E', false, "i4"},
    {6, 'F', false, "44"},
    {7, 'G', false, "i6i6"},
    {8, 'H', false, "66"},
    {14, 'I', true, "6"},
    {15, 'J', true, "i6i6"},
    {16, 'K', true, "66"},
});

/// If a flag and the length disagree about which fields are present, the length decides.
Segment read_segment(Reader& in, const SegmentRow& row) {
  const std::uint8_t flags = in.u8();
  const std::uint8_t algorithm = in.u8();
  Segment segment{.type = row.type, .verify = (flags & flag_verify) != 0};
  if (row.has_algorithm && (flags & flag_algorithm) != 0) segment.algorithm = algorithm;
  for (const char field : row.descriptor) {
    if (field == 'i') {
      segment.interfaces.push_back(in.u32());
    } else {
      segment.addresses.push_back(
          IpAddress::read(in, field == '4' ? IpFamily::ipv4 : IpFamily::ipv6));
    }
  }
  if (in.empty() && !row.descriptor.empty()) return segment;
  if (!segment.is_srv6()) {
    segment.label_word = in.u32();
    return segment;
  }
  if (const Sid sid{in.array<16>()}; sid != Sid{}) segment.sid = sid;
  if (!in.empty()) segment.structure = read_structure(in);
  return segment;
}

void write_segment(const Segment& segment, const SegmentRow& row, Writer& out) {
  const bool optional_sid = !row.descriptor.empty();
  const bool has_sid = segment.sid || segment.label_word;
  out.u8((segment.verify ? flag_verify : 0) | (segment.algorithm ? flag_algorithm : 0) |
         (optional_sid && has_sid ? flag_sid : 0) | (segment.structure ? flag_structure : 0));
  out.u8(segment.algorithm.value_or(0));
  std::size_t addresses = 0;
  std::size_t interfaces = 0;
  for (const char field : row.descriptor) {
    if (field == 'i') {
      out.u32(segment.interfaces.at(interfaces++));
    } else {
      out.bytes(segment.addresses.at(addresses++).bytes());
    }
  }
  if (segment.label_word) {
    out.u32(*segment.label_word);
  } else if (has_sid || segment.structure || !optional_sid) {
    out.bytes(segment.sid.value_or(Sid{}).octets);
  }
  if (segment.structure) write_structure(*segment.structure, out);
}

void read_metric(Reader& in, SegmentList& list) {
  Metric metric{.type = in.u8()};
  in.skip(1);
  metric.value = in.u32();
  if (std::ranges::count(list.metrics, metric.type, &Metric::type) == 0)
    list.metrics.push_back(metric);
}

}  // namespace

SidStructure read_structure(Reader& in) {
  const std::uint16_t behavior = in.u16();
  in.skip(2);
  return {behavior, in.u8(), in.u8(), in.u8(), in.u8()};
}

void write_structure(const SidStructure& structure, Writer& out) {
  out.u16(structure.behavior).u16(0);
  out.u8(structure.block).u8(structure.node).u8(structure.function).u8(structure.argument);
}

Result<> decode_segment_list(Reader& in, const CodePoints& code_points, DecodedPath& out) {
  SegmentList& list = out.path.segment_lists.emplace_back();
  list.segments.reserve(in.remaining() / 20);  // Type B, the usual segment, takes 20 octets.
  bool weighted = false;
  in.skip(1);
  while (!in.empty()) {
    const std::uint8_t type = in.u8();
    const ByteView value = in.take(in.u8());
    if (!in.ok()) return fail("sub-TLV {} overruns its segment list", type);
    Reader fields(value);
    const auto* row = std::ranges::find(segment_rows, type, &SegmentRow::code);
    if (row != segment_rows.end()) {
      list.segments.push_back(read_segment(fields, *row));
    } else if (type == weight_type) {
      if (std::exchange(weighted, true)) continue;
      fields.skip(2);
      list.weight = Weight{fields.u32()};
    } else if (type == code_points.metric) {
      read_metric(fields, list);
    } else {
      out.note_unsupported(" of a segment list", type);
      continue;
    }
    if (!fields.ok() || !fields.empty()) {
      return fail("sub-TLV {} of a segment list cannot have length {}", type, value.size());
    }
  }
  return {};
}

void encode_segment_list(const SegmentList& list, const CodePoints& code_points, Writer& out) {
  out.u8(0);
  out.u8(weight_type).u8(6).u16(0).u32(raw(list.weight));
  for (const Metric& metric : list.metrics) {
    out.u8(code_points.metric).u8(6).u8(metric.type).u8(0).u32(metric.value);
  }
  for (const Segment& segment : list.segments) {
    const SegmentRow& row = segment_rows.at(static_cast<std::size_t>(
        std::ranges::find(segment_rows, segment.type, &SegmentRow::type) - segment_rows.begin()));
    out.u8(row.code).with_length(1, [&] { write_segment(segment, row, out); });
  }
}

}  // namespace segue::bgp
