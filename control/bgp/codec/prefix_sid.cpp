#include "control/bgp/codec/prefix_sid.hpp"

#include "lib/base/format.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::bgp {
namespace {

constexpr std::uint8_t vpn_sid = 4;
constexpr std::uint8_t l3_service = 5;
constexpr std::uint8_t sid_information = 1;
constexpr std::uint8_t sid_structure = 1;

/// Calls `read` with the value of each TLV of the wanted type. TLVs, sub-TLVs and sub-sub-TLVs
/// share this format. Returns false if `read` fails or a length overruns.
bool for_each_of(std::uint8_t wanted, Reader& in, auto read) {
  while (!in.empty()) {
    const std::uint8_t type = in.u8();
    Reader value(in.take(in.u16()));
    if (type == wanted && !(read(value) && value.ok())) return false;
  }
  return in.ok();
}

bool read_sid(Reader& in, ServiceSid& out) {
  in.skip(1);
  out.sid = {in.array<16>()};
  in.skip(1);
  out.behavior = in.u16();
  in.skip(1);
  return for_each_of(sid_structure, in, [&](Reader& value) {
    if (!out.structure)
      out.structure = {value.u8(), value.u8(), value.u8(), value.u8(), value.u8(), value.u8()};
    return true;
  });
}

/// Returns the SID in the TLV of draft-dawra-idr-srv6-vpn, unless there is also an L3 Service TLV.
/// The fields are reserved, type, flags and SID.
std::optional<Sid> lone_vpn_sid(Reader in) {
  std::optional<Sid> sid;
  while (!in.empty()) {
    const std::uint8_t type = in.u8();
    Reader value(in.take(in.u16()));
    if (type == l3_service) return std::nullopt;
    value.skip(3);
    if (type == vpn_sid && !sid && value.remaining() == sizeof(Sid)) sid = {value.array<16>()};
  }
  return in.ok() ? sid : std::nullopt;
}

}  // namespace

bool has_only_a_vpn_sid_tlv(Reader in) { return lone_vpn_sid(in).has_value(); }

std::optional<std::vector<ServiceSid>> decode_prefix_sid(Reader in) {
  if (const auto sid = lone_vpn_sid(in)) return std::vector{ServiceSid{*sid, opaque_behavior}};
  std::vector<ServiceSid> sids;
  bool seen = false;
  const bool is_valid = for_each_of(l3_service, in, [&](Reader& service) {
    if (std::exchange(seen, true)) return true;
    service.skip(1);
    return for_each_of(sid_information, service,
                       [&](Reader& value) { return read_sid(value, sids.emplace_back()); });
  });
  return is_valid ? std::optional(std::move(sids)) : std::nullopt;
}

void encode_prefix_sid(std::span<const ServiceSid> sids, Writer& out) {
  const auto write_sid = [&](const ServiceSid& each) {
    out.u8(0).bytes(each.sid.octets).u8(0).u16(each.behavior).u8(0);
    if (!each.structure) return;
    const auto [block, node, function, argument, length, offset] = *each.structure;
    out.u8(sid_structure).u16(6).bytes(std::array{block, node, function, argument, length, offset});
  };
  out.u8(l3_service).with_length(2, [&] {
    out.u8(0);
    for (const ServiceSid& each : sids)
      out.u8(sid_information).with_length(2, [&] { write_sid(each); });
  });
}

Result<Service> choose_service_sid(std::span<const ServiceSid> sids, const VpnNlri* route) {
  const auto complete = [&](const ServiceSid& each) -> Result<Sid> {
    if (route == nullptr) return each.complete(std::nullopt);
    if (route->has_label_stack && each.structure && each.structure->transposition_length != 0)
      return fail("its SID is transposed, and it has more than one label");
    return each.complete(route->label);
  };
  for (const ServiceSid& each : sids) {
    if (const auto whole = complete(each))
      return Service{*whole, each.structure ? SidExtent::of(*whole, *each.structure) : SidExtent{}};
  }
  return tl::unexpected(complete(sids.front()).error());
}

}  // namespace segue::bgp
