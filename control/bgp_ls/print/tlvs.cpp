#include "control/bgp_ls/print/tlvs.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <bit>

#include "control/bgp/codec/link_state_tlv.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/policy/liveness.hpp"

namespace segue::bgp::ls {
namespace {

constexpr IpFamily ipv4 = IpFamily::ipv4;
constexpr IpFamily ipv6 = IpFamily::ipv6;

/// The limit on nesting, which is one more than any known TLV needs.
constexpr unsigned max_tlv_depth = 4;

Json read_tlvs(ByteView octets, const config::CodePoints& code_points, unsigned depth);

/// Reads one TLV's value into its JSON object, a field at a time.
struct Fields {
  std::uint32_t integer(std::size_t width) {
    std::uint32_t value = 0;
    for (const std::uint8_t octet : in.take(width)) value = value << 8 | octet;
    return value;
  }

  Fields& set(const char* name, Json value) {
    out[name] = std::move(value);
    return *this;
  }

  Fields& skip(std::size_t width) {
    in.skip(width);
    return *this;
  }

  Fields& number(const char* name, std::size_t width) { return set(name, integer(width)); }
  Fields& address(const char* name, IpFamily family) {
    return set(name, to_string(IpAddress::read(in, family)));
  }
  Fields& octets(const char* name, std::size_t width) { return set(name, to_hex(in.take(width))); }

  /// `names` starts at the most significant bit.
  Fields& flags(std::size_t width, std::initializer_list<std::string_view> names = {}) {
    bits = integer(width);
    out["flags"] = bits;
    if (names.size() != 0) out["flag_names"] = Json::array();
    std::uint32_t bit = 1U << (8 * width - 1);
    for (const std::string_view name : names) {
      if ((bits & std::exchange(bit, bit >> 1)) != 0) out["flag_names"].push_back(name);
    }
    return *this;
  }

  Fields& label(const char* name) { return set(name, in.u32() >> 12); }

  void tlvs() {
    const ByteView rest = in.rest();
    is_valid = depth < max_tlv_depth && are_tlvs(rest);
    if (is_valid) out["tlvs"] = read_tlvs(rest, code_points, depth + 1);
  }

  Reader in;
  Json& out;
  const config::CodePoints& code_points;
  unsigned depth = 0;
  std::uint32_t bits = 0;  ///< The value of the last flags field read.
  bool is_valid = true;
};

void nested(Fields& f) { f.tlvs(); }
void word(Fields& f) { f.number("value", 4); }
void opaque(Fields& f) { f.octets("value", f.in.remaining()); }
void ipv4_address(Fields& f) { f.address("value", ipv4); }
void ipv6_address(Fields& f) { f.address("value", ipv6); }
void bandwidth(Fields& f) { f.set("value", std::bit_cast<float>(f.in.u32())); }
void measurement(Fields& f) { f.flags(1, {"anomalous"}).number("value", 3); }

void text(Fields& f) {
  const ByteView octets = f.in.rest();
  f.set("value", escape(std::string(octets.begin(), octets.end())));
}

template <std::size_t Width>
void numbers(Fields& f) {
  for (f.out["value"] = Json::array(); !f.in.empty();) f.out["value"].push_back(f.integer(Width));
}

void igp_metric(Fields& f) {
  const std::size_t width = std::clamp<std::size_t>(f.in.remaining(), 1, 3);
  f.set("value", f.integer(width) & (width == 1 ? 0x3fU : ~0U));
}

void sid_depths(Fields& f) {
  for (f.out["value"] = Json::object(); !f.in.empty();) {
    const std::string type = std::to_string(f.in.u8());
    f.out["value"][type] = f.in.u8();
  }
}

void reachability(Fields& f) { f.number("length", 1).octets("prefix", f.in.remaining()); }

template <std::size_t NeighborId>
void end_x(Fields& f) {
  f.number("behavior", 2)
      .flags(1, {"protected", "set", "persistent"})
      .number("algorithm", 1)
      .number("weight", 1)
      .skip(1);
  if (NeighborId != 0) f.octets("neighbor", NeighborId);
  f.address("sid", ipv6).tlvs();
}

void per_application(Fields& f) {
  const std::size_t standard = f.in.u8();
  const std::size_t user = f.in.u8();
  f.skip(2).octets("standard_applications", standard).octets("user_applications", user).tlvs();
}

void candidate_path(Fields& f) {
  f.number("origin", 1).flags(1).skip(2).address("endpoint", (f.bits & 0x80) != 0 ? ipv6 : ipv4);
  f.number("color", 4)
      .number("originator_asn", 4)
      .address("originator_address", (f.bits & 0x40) != 0 ? ipv6 : ipv4);
  f.number("discriminator", 4);
}

void binding_sid(Fields& f) {
  f.flags(2, {"srv6", "allocated", "unavailable", "local-block", "fallback"}).skip(2);
  if ((f.bits & 0x8000) != 0) {
    f.address("sid", ipv6).address("specified", ipv6);
  } else {
    f.label("label").label("specified_label");
  }
}

void srv6_binding_sid(Fields& f) {
  f.flags(2, {"allocated", "unavailable", "fallback"})
      .skip(2)
      .address("sid", ipv6)
      .address("specified", ipv6)
      .tlvs();
}

void path_state(Fields& f) {
  f.number("priority", 1).skip(1);
  f.flags(2, {"shutdown", "active", "backup", "evaluated", "valid", "on-demand", "delegated",
              "from-controller", "drop-upon-invalid", "transit", "dropping"});
  f.number("preference", 4);
}

void constraints(Fields& f) {
  f.flags(2).skip(2).number("topology", 2).number("algorithm", 1).skip(1).tlvs();
}

void segment_list(Fields& f) {
  f.flags(2, {"srv6", "explicit", "computed", "verified", "resolved", "failed", "one-algorithm",
              "one-topology", "monitored-down"});
  f.skip(2).number("topology", 2).number("algorithm", 1).skip(1).number("weight", 4).tlvs();
}

void segment(Fields& f) {
  // Indexed by segment type, A to K.
  constexpr std::array<std::size_t, 11> descriptor_sizes{1, 1, 5, 17, 8, 8, 40, 32, 17, 40, 32};
  const unsigned index = f.in.u8() - 1U;
  f.is_valid = index < descriptor_sizes.size();
  if (!f.is_valid) return;
  const Segment kind{.type = static_cast<char>('A' + index)};
  f.set("kind", std::string(1, kind.type))
      .skip(1)
      .flags(2, {"present", "explicit", "verified", "resolved", "algorithm"});
  (kind.is_srv6() ? f.address("sid", ipv6) : f.label("label"))
      .octets("descriptor", descriptor_sizes[index])
      .tlvs();
}

void list_metric(Fields& f) {
  f.number("metric_type", 1).flags(1, {"margin", "absolute", "bound", "value"}).skip(2);
  f.number("margin", 4).number("bound", 4).number("value", 4);
}

void metric_constraint(Fields& f) {
  f.number("metric_type", 1)
      .flags(1, {"optimize", "margin", "absolute", "bound"})
      .skip(2)
      .number("margin", 4)
      .number("bound", 4);
}

void affinity_constraint(Fields& f) {
  const std::array sizes{f.in.u8(), f.in.u8(), f.in.u8()};
  f.skip(1);
  for (std::size_t i = 0; const char* name : {"exclude_any", "include_any", "include_all"}) {
    Json& bits = f.out[name] = Json::array();
    for (unsigned first = 0; first < 32U * sizes[i]; first += 32) {
      for (std::uint32_t word = f.in.u32(); word != 0; word &= word - 1)
        bits.push_back(first + std::countr_zero(word));
    }
    ++i;
  }
}

void link_ids(Fields& f) { f.number("local", 4).number("remote", 4); }
void topology(Fields& f) { f.set("value", f.in.u16() & 0xfff); }
void delay_range(Fields& f) {
  f.flags(1, {"anomalous"}).number("least", 3).skip(1).number("most", 3);
}
void locator(Fields& f) { f.flags(1).number("algorithm", 1).skip(2).number("metric", 4).tlvs(); }
void behavior(Fields& f) { f.number("behavior", 2).flags(1).number("algorithm", 1); }
void structure(Fields& f) {
  f.number("block", 1).number("node", 1).number("function", 1).number("argument", 1);
}
void constituent(Fields& f) { f.skip(4).number("color", 4).number("weight", 4).tlvs(); }
void forwarding_class(Fields& f) { f.set("value", f.in.u32() % forwarding_classes); }

void liveness(Fields& f) {
  f.set("state", to_string(Liveness{f.in.u8()}));
  f.set("last_down_reason", to_string(DownReason{f.in.u8()})).skip(2).number("downs", 4);
}

struct Row {
  std::uint16_t type;
  std::string_view name;
  void (*read)(Fields& fields);
};

constexpr auto rows = std::to_array<Row>({
    {256, "local-node", nested},
    {257, "remote-node", nested},
    {258, "link-ids", link_ids},
    {259, "ipv4-interface", ipv4_address},
    {260, "ipv4-neighbor", ipv4_address},
    {261, "ipv6-interface", ipv6_address},
    {262, "ipv6-neighbor", ipv6_address},
    {263, "topology", topology},
    {265, "reachability", reachability},
    {266, "node-sid-depths", sid_depths},
    {267, "link-sid-depths", sid_depths},
    {512, "asn", word},
    {513, "bgp-ls-identifier", word},
    {514, "ospf-area", word},
    {515, "igp-router-id", opaque},
    {516, "bgp-router-id", ipv4_address},
    {517, "member-asn", word},
    {518, "srv6-sid", ipv6_address},
    {554, "candidate-path", candidate_path},
    {1024, "node-flags", opaque},
    {1026, "node-name", text},
    {1027, "isis-area", opaque},
    {1028, "ipv4-router-id", ipv4_address},
    {1029, "ipv6-router-id", ipv6_address},
    {1030, "remote-ipv4-router-id", ipv4_address},
    {1031, "remote-ipv6-router-id", ipv6_address},
    {1032, "sbfd-discriminators", numbers<4>},
    {1035, "algorithms", opaque},
    {1038, "srv6-capabilities", opaque},
    {1088, "admin-group", word},
    {1089, "bandwidth", bandwidth},
    {1090, "reservable-bandwidth", bandwidth},
    {1092, "te-metric", word},
    {1095, "igp-metric", igp_metric},
    {1096, "srlgs", numbers<4>},
    {1106, "end-x-sid", end_x<0>},
    {1107, "isis-lan-end-x-sid", end_x<6>},
    {1108, "ospf-lan-end-x-sid", end_x<4>},
    {1114, "delay", measurement},
    {1115, "delay-range", delay_range},
    {1116, "delay-variation", measurement},
    {1117, "loss", measurement},
    {1122, "per-application", per_application},
    {1155, "prefix-metric", word},
    {1162, "locator", locator},
    {1173, "extended-admin-group", opaque},
    {1201, "binding-sid", binding_sid},
    {1202, "state", path_state},
    {1203, "path-name", text},
    {1204, "constraints", constraints},
    {1205, "segment-list", segment_list},
    {1206, "segment", segment},
    {1207, "metric", list_metric},
    {1208, "affinity-constraint", affinity_constraint},
    {1209, "excluded-srlgs", numbers<4>},
    {1210, "bandwidth-constraint", bandwidth},
    {1212, "srv6-binding-sid", srv6_binding_sid},
    {1213, "policy-name", text},
    {1215, "metric-constraint", metric_constraint},
    {1216, "list-bandwidth", bandwidth},
    {1217, "list-id", word},
    {1250, "behavior", behavior},
    {1252, "structure", structure},
});

/// Returns nullopt for an unknown TLV. Consumes the enterprise number of a private TLV, and treats
/// the TLV as unknown if the number is not the configured one.
std::optional<Row> find_row(std::uint16_t type, Reader& in, const config::CodePoints& code_points) {
  if (type >= first_private_type && in.u32() != code_points.enterprise) return std::nullopt;
  if (type == code_points.link_state_composite) return Row{type, "constituent", constituent};
  if (type == code_points.link_state_forwarding_class)
    return Row{type, "forwarding-class", forwarding_class};
  if (type == code_points.link_state_liveness) return Row{type, "liveness", liveness};
  const auto* row = std::ranges::find(rows, type, &Row::type);
  return row != rows.end() ? std::optional(*row) : std::nullopt;
}

Json read_tlv(const Tlv& tlv, const config::CodePoints& code_points, unsigned depth) {
  Json item{{"type", tlv.type}};
  Fields fields{Reader(tlv.value), item, code_points, depth};
  const auto row = find_row(tlv.type, fields.in, code_points);
  if (!row) return {{"type", tlv.type}, {"name", "unknown"}, {"octets", to_hex(tlv.value)}};
  item["name"] = row->name;
  row->read(fields);
  if (fields.is_valid && fields.in.ok() && fields.in.empty()) return item;
  return {{"type", tlv.type}, {"name", "malformed"}, {"octets", to_hex(tlv.value)}};
}

Json read_tlvs(ByteView octets, const config::CodePoints& code_points, unsigned depth) {
  Json items = Json::array();
  for (Reader in(octets); !in.empty();)
    items.push_back(read_tlv(Tlv::read(in), code_points, depth));
  return items;
}

}  // namespace

Json link_state_tlvs(ByteView octets, const config::CodePoints& code_points) {
  return read_tlvs(octets, code_points, 0);
}

Json link_state_nlri(const LinkStateNlri& nlri, const config::CodePoints& code_points) {
  constexpr std::array kinds{"node",        "link",           "ipv4-prefix",
                             "ipv6-prefix", "candidate-path", "srv6-sid"};
  if (nlri.type == 0 || nlri.type > kinds.size())
    return {{"nlri_type", nlri.type}, {"kind", "unknown"}, {"octets", to_hex(nlri.value)}};
  Reader in(nlri.value);
  return {{"nlri_type", nlri.type},
          {"kind", kinds[nlri.type - 1]},
          {"protocol", in.u8()},
          {"instance", in.u64()},
          {"tlvs", link_state_tlvs(in.rest(), code_points)}};
}

}  // namespace segue::bgp::ls
