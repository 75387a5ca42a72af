#include "control/bgp/codec/nlri.hpp"

#include "control/bgp/codec/link_state_tlv.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

constexpr unsigned label_and_distinguisher_bits = 24 + 64;

constexpr unsigned last_distinguisher_type = 2;  // RFC 4364, section 4.2

// RFC 8277, sections 2.2 and 2.4.
constexpr unsigned label_size = 3;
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

/// Reads a VPN NLRI on the assumption that it has `labels` labels.
Result<VpnNlri> read_vpn_nlri(Reader in, unsigned bits, Family family, unsigned labels) {
  const std::uint32_t label = std::uint32_t{in.u16()} << 4;
  const unsigned rest_of_label = in.u8() >> 4;
  const unsigned more_octets = label_size * (labels - 1);
  in.skip(more_octets);
  const RouteDistinguisher distinguisher{in.u64()};
  return read_prefix(in, bits - label_and_distinguisher_bits - 8 * more_octets, family)
      .map([&](const Prefix& prefix) {
        return VpnNlri{distinguisher, prefix, label | rest_of_label, labels > 1};
      });
}

/// RFC 8277 allows one label here and says to ignore its bottom-of-stack bit, which some routers
/// leave clear. Other routers send a whole stack, as RFC 3107 allowed. So a stack is assumed only
/// if the NLRI is plausible with a stack and implausible with a single label.
Result<VpnNlri> read_vpn_nlri(const Reader& in, unsigned bits, Family family) {
  const auto is_plausible = [](const Result<VpnNlri>& nlri) {
    return nlri && raw(nlri->distinguisher) >> 48 <= last_distinguisher_type;
  };
  auto single = read_vpn_nlri(in, bits, family, 1);
  if (is_plausible(single)) return single;
  unsigned labels = 1;
  for (Reader stack = in; !stack.empty() && (stack.array<label_size>()[2] & bottom_of_stack) == 0;)
    ++labels;
  auto stacked = read_vpn_nlri(in, bits, family, labels);
  return is_plausible(stacked) ? stacked : single;
}

/// Appends the next NLRI to `out`. Returns false if the NLRI was malformed and has been skipped,
/// and an error if the rest of the field cannot be parsed.
Result<bool> read_one(Reader& in, Family family, std::vector<Nlri>& out, Deviations& deviations) {
  const auto overruns = [&] { return fail("an NLRI of {} overruns its field", family); };
  const auto keep = [&](Nlri nlri) {
    out.push_back(std::move(nlri));
    return true;
  };
  if (family == Family::link_state) {
    const ls::Tlv nlri = ls::Tlv::read(in);
    if (!in.ok()) return overruns();
    auto ordered = ls::in_canonical_order(nlri);
    if (!ordered) return false;
    if (!std::ranges::equal(*ordered, nlri.value)) deviations.insert(Deviation::link_state_order);
    return keep(LinkStateNlri{nlri.type, std::move(*ordered)});
  }

  const unsigned bits = in.u8();
  Reader fields(in.take(divide_up(bits, 8)));
  if (!in.ok()) return overruns();
  if (info(family).safi == safi_unicast) return read_prefix(fields, bits, family).map(keep);
  if (info(family).safi == safi_vpn) {
    return read_vpn_nlri(fields, bits, family).map([&](const VpnNlri& route) {
      if (route.has_label_stack) deviations.insert(Deviation::label_stack);
      return keep(route);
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

Result<NlriDiagnostics> decode_nlri(Reader in, Family family, std::vector<Nlri>& out,
                                    PathIds* path_ids) {
  NlriDiagnostics diagnostics;
  // The usual IPv4 prefix takes four octets, and the usual IPv6 prefix seven.
  if (info(family).safi == safi_unicast)
    out.reserve(out.size() + in.remaining() / (family == Family::ipv4_unicast ? 4 : 7));
  while (!in.empty()) {
    const PathId id{path_ids != nullptr ? in.u32() : 0};
    auto kept = read_one(in, family, out, diagnostics.deviations);
    if (!kept) return tl::unexpected(std::move(kept.error()));
    diagnostics.skipped += *kept ? 0 : 1;
    if (*kept && path_ids != nullptr) path_ids->set(out.size() - 1, id);
  }
  return diagnostics;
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
