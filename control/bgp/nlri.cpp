#include "control/bgp/nlri.hpp"

#include "control/bgp/link_state/tlv.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr unsigned label_and_distinguisher_bits = 24 + 64;

// RFC 8277, sections 2.2 and 2.4.
constexpr std::uint32_t bottom_of_stack = 1;
constexpr std::uint32_t no_label = 0x800000;

unsigned policy_bits(IpFamily family) { return 64 + address_bits(family); }

Result<Prefix> read_prefix(Reader in, unsigned bits, Family family) {
  IpAddress address{info(family).addresses};
  if (bits > address.bits())
    return fail("a prefix of {} has {} bits", family, static_cast<int>(bits));
  std::ranges::copy(in.rest(), address.octets.begin());
  return Prefix::of(address, bits);
}

Writer& write_prefix(const Prefix& prefix, Writer& out) {
  return out.bytes(prefix.address.bytes().first(divide_up(prefix.length, 8)));
}

/// Appends the next NLRI to `out`; or is false, if that is malformed but can be stepped over.
Result<bool> read_one(Reader& in, Family family, std::vector<Nlri>& out) {
  const auto overruns = [&] { return fail("an NLRI of {} overruns its field", family); };
  const auto keep = [&](Nlri nlri) {
    out.push_back(std::move(nlri));
    return true;
  };
  if (family == Family::link_state) {
    const ls::Tlv nlri = ls::Tlv::read(in);
    if (!in.ok()) return overruns();
    return ls::is_sound_nlri(nlri) &&
           keep(LinkStateNlri{nlri.type, {nlri.value.begin(), nlri.value.end()}});
  }

  const unsigned bits = in.u8();
  Reader fields(in.take(divide_up(bits, 8)));
  if (!in.ok()) return overruns();
  if (info(family).safi == safi_unicast) return read_prefix(fields, bits, family).map(keep);
  if (info(family).safi == safi_vpn) {
    const std::uint32_t label = std::uint32_t{fields.u16()} << 4;
    const unsigned rest_of_label = fields.u8() >> 4;
    const RouteDistinguisher distinguisher{fields.u64()};
    return read_prefix(fields, bits - label_and_distinguisher_bits, family)
        .map([&](const Prefix& prefix) {
          return keep(VpnNlri{distinguisher, prefix, label | rest_of_label});
        });
  }
  if (bits != policy_bits(info(family).addresses)) return false;
  const std::uint32_t distinguisher = fields.u32();
  const Color color{fields.u32()};
  return keep(PolicyNlri{{IpAddress::read(fields, info(family).addresses), color}, distinguisher});
}

}  // namespace

Family family_of(const Nlri& nlri) {
  return std::visit(
      Overloaded{
          [](const Prefix& prefix) { return unicast_family(prefix.address.family); },
          [](const PolicyNlri& path) { return sr_policy_family(path.policy.endpoint.family); },
          [](const VpnNlri& route) { return vpn_family(route.prefix.address.family); },
          [](const LinkStateNlri&) { return Family::link_state; }},
      nlri);
}

Result<unsigned> decode_nlri(Reader in, Family family, std::vector<Nlri>& out) {
  unsigned skipped = 0;
  while (!in.empty()) {
    auto kept = read_one(in, family, out);
    if (!kept) return tl::unexpected(std::move(kept.error()));
    skipped += *kept ? 0 : 1;
  }
  return skipped;
}

void encode(const Nlri& nlri, Writer& out, Purpose purpose) {
  std::visit(
      Overloaded{[&](const Prefix& prefix) { write_prefix(prefix, out.u8(prefix.length)); },
                 [&](const PolicyNlri& path) {
                   out.u8(static_cast<std::uint8_t>(policy_bits(path.policy.endpoint.family)));
                   out.u32(path.distinguisher).u32(raw(path.policy.color));
                   out.bytes(path.policy.endpoint.bytes());
                 },
                 [&](const VpnNlri& route) {
                   const std::uint32_t label =
                       purpose == Purpose::announce ? route.label << 4 | bottom_of_stack : no_label;
                   out.u32((label_and_distinguisher_bits + route.prefix.length) << 24 | label);
                   write_prefix(route.prefix, out.u64(raw(route.distinguisher)));
                 },
                 [&](const LinkStateNlri& object) {
                   ls::write_tlv(out, object.type, [&] { out.bytes(object.value); });
                 }},
      nlri);
}

std::string describe(const Nlri& nlri) {
  return std::visit(Overloaded{[](const Prefix& prefix) { return fmt::format("route {}", prefix); },
                               [](const PolicyNlri& path) {
                                 return fmt::format("policy {} distinguisher {}", path.policy,
                                                    path.distinguisher);
                               },
                               [](const VpnNlri& route) {
                                 return fmt::format("route {} with RD {}", route.prefix,
                                                    route.distinguisher);
                               },
                               [](const LinkStateNlri& object) {
                                 return fmt::format("BGP-LS NLRI of type {}", object.type);
                               }},
                    nlri);
}

}  // namespace segue::bgp
