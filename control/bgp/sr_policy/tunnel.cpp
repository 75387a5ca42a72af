#include "control/bgp/sr_policy/tunnel.hpp"

#include <algorithm>
#include <bitset>

#include "control/bgp/sr_policy/sub_tlvs.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr std::uint16_t sr_policy_tunnel = 15;

constexpr std::uint8_t flag_specified_only = 0x80;
constexpr std::uint8_t flag_drop_upon_invalid = 0x40;
constexpr std::uint8_t flag_has_structure = 0x20;

/// The sub-TLVs defined by RFC 9012 itself, which do not apply to an SR Policy (RFC 9830, section
/// 2.3).
constexpr std::array<std::uint8_t, 9> ignored_types{1, 2, 4, 6, 7, 8, 9, 10, 11};

std::size_t length_width(std::uint8_t type) { return type < 128 ? 1 : 2; }

/// Writes any number of sub-TLVs of one type.
struct Emitter {
  void operator()(auto write_value) const {
    out.u8(type).with_length(length_width(type), [&] { write_value(out); });
  }

  Writer& out;
  std::uint8_t type;
  const CodePoints& code_points;
};

/// A decoder need not check lengths: the caller checks that exactly the whole value was read.
struct SubTlvCodec {
  Result<> (*decode)(Reader& in, const CodePoints& code_points, DecodedPath& out);
  void (*encode)(const CandidatePath& path, const Emitter& emit);
};

constexpr SubTlvCodec preference{[](Reader& in, const CodePoints&, DecodedPath& out) -> Result<> {
                                   in.skip(2);
                                   out.path.preference = in.u32();
                                   return {};
                                 },
                                 [](const CandidatePath& path, const Emitter& emit) {
                                   emit([&](Writer& out) { out.u16(0).u32(path.preference); });
                                 }};

constexpr SubTlvCodec priority{[](Reader& in, const CodePoints&, DecodedPath& out) -> Result<> {
                                 out.path.priority = in.u8();
                                 in.skip(1);
                                 return {};
                               },
                               [](const CandidatePath& path, const Emitter& emit) {
                                 if (path.priority == CandidatePath::default_priority) return;
                                 emit([&](Writer& out) { out.u8(path.priority).u8(0); });
                               }};

constexpr SubTlvCodec explicit_null{[](Reader& in, const CodePoints&, DecodedPath&) -> Result<> {
                                      in.skip(3);  // ENLP is for SR-MPLS only.
                                      return {};
                                    },
                                    [](const CandidatePath&, const Emitter&) {}};

template <auto Field>
constexpr SubTlvCodec name{
    [](Reader& in, const CodePoints&, DecodedPath& out) -> Result<> {
      in.skip(1);
      const ByteView octets = in.rest();
      (out.path.*Field).assign(octets.begin(), octets.end());
      return {};
    },
    [](const CandidatePath& path, const Emitter& emit) {
      const std::string& text = path.*Field;
      if (text.empty()) return;
      emit([&](Writer& out) { out.u8(0).bytes(Bytes(text.begin(), text.end())); });
    }};

BindingSid& begin_binding_sid(Reader& in, DecodedPath& out) {
  const std::uint8_t flags = in.u8();
  in.skip(1);
  return out.path.binding_sids.emplace_back(
      BindingSid{.specified_only = (flags & flag_specified_only) != 0,
                 .drop_upon_invalid = (flags & flag_drop_upon_invalid) != 0});
}

/// Returns nullopt for an all-zero SID, which is a placeholder.
std::optional<Sid> read_binding_sid(Reader& in) {
  const Sid sid{in.array<16>()};
  return sid == Sid{} ? std::nullopt : std::optional(sid);
}

Writer& write_flags(const BindingSid& binding, Writer& out) {
  return out
      .u8((binding.specified_only ? flag_specified_only : 0) |
          (binding.drop_upon_invalid ? flag_drop_upon_invalid : 0) |
          (binding.structure ? flag_has_structure : 0))
      .u8(0);
}

/// Deployed senders also put SRv6 SIDs in this sub-TLV. Segue accepts that, but sends only labels
/// in it.
constexpr SubTlvCodec binding_sid{
    [](Reader& in, const CodePoints&, DecodedPath& out) -> Result<> {
      BindingSid& binding = begin_binding_sid(in, out);
      if (in.remaining() == 4) binding.label = in.u32() >> 12;
      if (in.remaining() == 16) binding.sid = read_binding_sid(in);
      return {};
    },
    [](const CandidatePath& path, const Emitter& emit) {
      for (const BindingSid& binding : path.binding_sids) {
        if (!binding.label) continue;
        const std::uint32_t word = *binding.label << 12;
        emit([&](Writer& out) { write_flags(binding, out).u32(word); });
      }
    }};

constexpr SubTlvCodec srv6_binding_sid{
    [](Reader& in, const CodePoints&, DecodedPath& out) -> Result<> {
      BindingSid& binding = begin_binding_sid(in, out);
      binding.sid = read_binding_sid(in);
      if (!in.empty()) binding.structure = read_structure(in);
      return {};
    },
    [](const CandidatePath& path, const Emitter& emit) {
      for (const BindingSid& binding : path.binding_sids) {
        if (binding.label) continue;
        emit([&](Writer& out) {
          write_flags(binding, out).bytes(binding.sid.value_or(Sid{}).octets);
          if (binding.structure) write_structure(*binding.structure, out);
        });
      }
    }};

template <auto Field, auto EncodeOne>
void encode_all(const CandidatePath& path, const Emitter& emit) {
  for (const auto& each : path.*Field) {
    emit([&](Writer& out) { EncodeOne(each, emit.code_points, out); });
  }
}

constexpr SubTlvCodec segment_list{decode_segment_list,
                                   encode_all<&CandidatePath::segment_lists, encode_segment_list>};
constexpr SubTlvCodec constituent{decode_constituent,
                                  encode_all<&CandidatePath::constituents, encode_constituent>};

enum class Instances : std::uint8_t { first_counts, many };

struct SubTlvRow {
  std::uint8_t type;
  std::string_view name;
  Instances instances;
  SubTlvCodec codec;
};

constexpr auto sub_tlv_rows(const CodePoints& code_points) {
  using enum Instances;
  return std::to_array<SubTlvRow>({
      {13, "Binding SID", first_counts, binding_sid},
      {20, "SRv6 Binding SID", many, srv6_binding_sid},
      {12, "Preference", first_counts, preference},
      {15, "Priority", first_counts, priority},
      {130, "Policy Name", first_counts, name<&CandidatePath::policy_name>},
      {129, "Candidate Path Name", first_counts, name<&CandidatePath::name>},
      {14, "ENLP", first_counts, explicit_null},
      {128, "Segment List", many, segment_list},
      {code_points.constituent, "Constituent SR Policy", many, constituent},
  });
}

Result<DecodedPath> decode_sub_tlvs(Reader in, const CodePoints& code_points) {
  const auto known = sub_tlv_rows(code_points);
  DecodedPath decoded;
  std::bitset<256> seen;
  while (!in.empty()) {
    const std::uint8_t type = in.u8();
    const ByteView value = in.take(length_width(type) == 1 ? in.u8() : in.u16());
    if (!in.ok()) return fail("sub-TLV {} overruns the SR Policy TLV", type);
    const auto* row = std::ranges::find(known, type, &SubTlvRow::type);
    if (row == known.end()) {
      if (std::ranges::count(ignored_types, type) == 0) decoded.note_unsupported("", type);
      continue;
    }
    if (seen[type] && row->instances == Instances::first_counts) continue;
    seen.set(type);
    Reader fields(value);
    if (auto read = row->codec.decode(fields, code_points, decoded); !read) {
      return tl::unexpected(std::move(read.error()));
    }
    if (!fields.ok() || !fields.empty()) {
      return fail("the {} sub-TLV cannot have length {}", row->name, value.size());
    }
  }
  return decoded;
}

}  // namespace

void DecodedPath::note_unsupported(std::string_view where, unsigned type) {
  if (unsupported.empty()) unsupported = fmt::format("sub-TLV {}{}", type, where);
}

Result<DecodedPath> decode_tunnel(ByteView attribute, const CodePoints& code_points) {
  Reader in(attribute);
  const std::uint16_t type = in.u16();
  const Reader sub_tlvs(in.take(in.u16()));
  if (!in.ok()) return fail("a TLV overruns the Tunnel Encapsulation attribute");
  if (type != sr_policy_tunnel) return fail("the tunnel type is {}, not 15 (SR Policy)", type);
  if (!in.empty())
    return fail("the Tunnel Encapsulation attribute has more than the SR Policy TLV");
  return decode_sub_tlvs(sub_tlvs, code_points);
}

Bytes encode_tunnel(const CandidatePath& path, const CodePoints& code_points) {
  Bytes attribute;
  Writer out(attribute);
  out.u16(sr_policy_tunnel).with_length(2, [&] {
    for (const SubTlvRow& row : sub_tlv_rows(code_points))
      row.codec.encode(path, {out, row.type, code_points});
  });
  return attribute;
}

}  // namespace segue::bgp
