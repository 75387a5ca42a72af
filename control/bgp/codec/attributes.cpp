#include "control/bgp/codec/attributes.hpp"

#include <algorithm>

#include "control/bgp/codec/link_state_tlv.hpp"
#include "control/bgp/codec/prefix_sid.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

/// Returns false if the value is malformed. The caller checks that exactly the whole value was
/// read.
using Decode = bool (*)(Reader& in, const Session& session, Attributes& out);

/// Returns false if there is nothing to send.
using Encode = bool (*)(const Attributes& in, const Session& session, Writer& out);

struct Codec {
  Decode decode;
  Encode encode;
};

template <auto Field>
constexpr Codec one_word{[](Reader& in, const Session&, Attributes& out) {
                           out.*Field = in.u32();
                           return true;
                         },
                         [](const Attributes& in, const Session&, Writer& out) {
                           out.u32((in.*Field).value_or(0));
                           return (in.*Field).has_value();
                         }};

template <auto Field>
constexpr Codec words{[](Reader& in, const Session&, Attributes& out) {
                        (out.*Field).reserve(in.remaining() / 4);
                        while (!in.empty()) (out.*Field).push_back(in.u32());
                        return !(out.*Field).empty();
                      },
                      [](const Attributes& in, const Session&, Writer& out) {
                        for (const std::uint32_t word : in.*Field) out.u32(word);
                        return !(in.*Field).empty();
                      }};

constexpr Encode never_sent = [](const Attributes&, const Session&, Writer&) { return false; };

/// An attribute that is validated but not stored: one or more entries of `Size` octets.
template <std::size_t Size>
constexpr Codec entries{[](Reader& in, const Session&, Attributes&) {
                          return !in.empty() && in.rest().size() % Size == 0;
                        },
                        never_sent};

constexpr Codec origin{[](Reader& in, const Session&, Attributes& out) {
                         out.origin = Origin{in.u8()};
                         return out.origin <= Origin::incomplete;
                       },
                       [](const Attributes& in, const Session&, Writer& out) {
                         out.u8(raw(in.origin.value_or(Origin::igp)));
                         return in.origin.has_value();
                       }};

constexpr Codec as_path{[](Reader& in, const Session& session, Attributes& out) {
                          out.as_path = AsPath::decode(Reader(in.rest()), session.four_octet_as);
                          return out.as_path &&
                                 !(session.is_external() && out.as_path->has_confederation());
                        },
                        [](const Attributes& in, const Session& session, Writer& out) {
                          if (in.as_path) in.as_path->encode(out, session.four_octet_as);
                          return in.as_path.has_value();
                        }};

constexpr Codec next_hop{[](Reader& in, const Session&, Attributes& out) {
                           out.next_hop = IpAddress::read(in, IpFamily::ipv4);
                           return true;
                         },
                         [](const Attributes& in, const Session&, Writer& out) {
                           if (in.next_hop) out.bytes(in.next_hop->bytes());
                           return in.next_hop.has_value();
                         }};

constexpr Codec no_value{[](Reader&, const Session&, Attributes&) { return true; }, never_sent};

constexpr Codec aggregator{[](Reader& in, const Session& session, Attributes& out) {
                             if (in.remaining() != (session.four_octet_as ? 8U : 6U)) return false;
                             out.aggregator_asn = session.four_octet_as ? in.u32() : in.u16();
                             in.skip(4);
                             return true;
                           },
                           never_sent};

constexpr Codec extended_communities{
    [](Reader& in, const Session&, Attributes& out) {
      while (!in.empty()) out.extended_communities.push_back({in.u64()});
      return !out.extended_communities.empty();
    },
    [](const Attributes& in, const Session&, Writer& out) {
      for (const ExtendedCommunity community : in.extended_communities) out.u64(community.value);
      return !in.extended_communities.empty();
    }};

constexpr Codec as4_path{[](Reader& in, const Session& session, Attributes& out) {
                           const Reader value(in.rest());
                           if (session.four_octet_as) return true;  // RFC 6793, section 4.1
                           if (!value.empty()) out.as4_path = AsPath::decode(value, true);
                           return out.as4_path.has_value();
                         },
                         [](const Attributes& in, const Session& session, Writer& out) {
                           if (session.four_octet_as || !in.as_path) return false;
                           in.as_path->encode(out, true);
                           return in.as_path->needs_four_octets();
                         }};

constexpr Codec as4_aggregator{[](Reader& in, const Session& session, Attributes& out) {
                                 const bool has_valid_length = in.rest().size() == 8;
                                 out.has_as4_aggregator =
                                     has_valid_length && !session.four_octet_as;
                                 return has_valid_length || session.four_octet_as;
                               },
                               never_sent};

/// An attribute that is stored raw and decoded elsewhere. It is malformed if `IsValid` fails.
template <auto Field, bool (*IsValid)(ByteView)>
constexpr Codec octets{[](Reader& in, const Session&, Attributes& out) {
                         const ByteView value = in.rest();
                         if (IsValid(value)) (out.*Field).emplace(value.begin(), value.end());
                         return (out.*Field).has_value();
                       },
                       [](const Attributes& in, const Session&, Writer& out) {
                         if (in.*Field) out.bytes(*(in.*Field));
                         return (in.*Field).has_value();
                       }};

bool always_valid(ByteView /*value*/) { return true; }

constexpr Codec tunnel_encapsulation = octets<&Attributes::tunnel_encapsulation, always_valid>;
constexpr Codec link_state = octets<&Attributes::link_state, ls::are_tlvs>;

constexpr Codec prefix_sid{[](Reader& in, const Session&, Attributes& out) {
                             auto sids = decode_prefix_sid(Reader(in.rest()));
                             if (sids) out.service_sids = std::move(*sids);
                             return sids.has_value();
                           },
                           [](const Attributes& in, const Session&, Writer& out) {
                             encode_prefix_sid(in.service_sids, out);
                             return !in.service_sids.empty();
                           }};

enum class Scope : std::uint8_t { any, internal };

struct Row {
  std::uint8_t type;
  std::string_view name;
  std::uint8_t flags;
  Remedy if_malformed;
  Codec codec;
  Scope scope = Scope::any;
};

constexpr std::uint8_t well_known = RawAttribute::transitive;
constexpr std::uint8_t non_transitive = RawAttribute::optional;
constexpr std::uint8_t transitive = RawAttribute::optional | RawAttribute::transitive;
constexpr Remedy withdraw = Remedy::treat_as_withdraw;
constexpr Remedy discard = Remedy::discard;

// clang-format off
constexpr auto rows = std::to_array<Row>({
    {1,  "ORIGIN",               well_known,     withdraw, origin},
    {2,  "AS_PATH",              well_known,     withdraw, as_path},
    {3,  "NEXT_HOP",             well_known,     withdraw, next_hop},
    {4,  "MULTI_EXIT_DISC",      non_transitive, withdraw, one_word<&Attributes::med>},
    {5,  "LOCAL_PREF",           well_known,     withdraw, one_word<&Attributes::local_pref>, Scope::internal},
    {6,  "ATOMIC_AGGREGATE",     well_known,     discard,  no_value},
    {7,  "AGGREGATOR",           transitive,     discard,  aggregator},
    {8,  "COMMUNITIES",          transitive,     withdraw, words<&Attributes::communities>},
    {9,  "ORIGINATOR_ID",        non_transitive, withdraw, one_word<&Attributes::originator_id>, Scope::internal},
    {10, "CLUSTER_LIST",         non_transitive, withdraw, words<&Attributes::cluster_list>, Scope::internal},
    {16, "Extended Communities", transitive,     withdraw, extended_communities},
    {17, "AS4_PATH",             transitive,     discard,  as4_path},
    {18, "AS4_AGGREGATOR",       transitive,     discard,  as4_aggregator},
    {23, "Tunnel Encapsulation", transitive,     withdraw, tunnel_encapsulation},
    {25, "IPv6 Extended Communities", transitive, withdraw, entries<20>},
    {29, "BGP-LS",               non_transitive, discard,  link_state},
    {32, "Large Communities",    transitive,     withdraw, entries<12>},
    {40, "Prefix-SID",           transitive,     withdraw, prefix_sid},
});
// clang-format on

bool applies(const Row& row, const Session& session) {
  return row.scope == Scope::any || !session.is_external();
}

}  // namespace

RawAttribute RawAttribute::read(Reader& in) {
  RawAttribute attribute{in.u8(), in.u8(), {}};
  attribute.value = in.take((attribute.flags & extended_length) != 0 ? in.u16() : in.u8());
  return attribute;
}

void RawAttribute::write(Writer& out) const {
  const bool extended = value.size() > 0xff || (flags & extended_length) != 0;
  out.u8(extended ? flags | extended_length : flags).u8(type);
  out.with_length(extended ? 2 : 1, [&] { out.bytes(value); });
}

std::optional<UpdateError> decode(const RawAttribute& attribute, const Session& session,
                                  Attributes& out) {
  const auto* row = std::ranges::find(rows, attribute.type, &Row::type);
  if (row == rows.end()) {
    if ((attribute.flags & RawAttribute::optional) != 0) return std::nullopt;
    UpdateError fault{
        Remedy::reset_session,
        fmt::format("attribute {} is well-known by its flags, and unknown", attribute.type),
        {Error::unrecognized_well_known}};
    Writer data(fault.notification.data);
    attribute.write(data);
    return fault;
  }
  if (!applies(*row, session)) return std::nullopt;
  if (!attribute.has_class(row->flags)) {
    return UpdateError{
        row->if_malformed,
        fmt::format("the {} attribute has the wrong flags, {:#04x}", row->name, attribute.flags)};
  }
  Reader in(attribute.value);
  if (row->codec.decode(in, session, out) && in.ok() && in.empty()) return std::nullopt;
  return UpdateError{row->if_malformed,
                     fmt::format("the {} attribute, of {}, is malformed", row->name,
                                 counted(attribute.value.size(), "octet"))};
}

void restore_four_octet_path(Attributes& attributes) {
  // RFC 6793, section 4.2.3: ignore AS4_PATH if a two-octet speaker has since aggregated the route.
  const bool is_outdated =
      attributes.has_as4_aggregator && attributes.aggregator_asn.value_or(as_trans) != as_trans;
  if (attributes.as_path && attributes.as4_path && !is_outdated)
    attributes.as_path->merge(*attributes.as4_path);
  attributes.as4_path.reset();
}

Attributes own_attributes(const Session& session) {
  Attributes attributes{.origin = Origin::igp, .as_path = AsPath{}, .local_pref = 100};
  if (session.is_external())
    attributes.as_path = AsPath{{{AsPath::Kind::sequence, {session.local_asn}}}};
  return attributes;
}

Bytes encode(const Attributes& attributes, const Session& session) {
  Bytes bytes;
  Writer out(bytes);
  Bytes value;
  for (const Row& row : rows) {
    value.clear();
    Writer value_out(value);
    if (applies(row, session) && row.codec.encode(attributes, session, value_out)) {
      RawAttribute{row.flags, row.type, value}.write(out);
    }
  }
  return bytes;
}

}  // namespace segue::bgp
