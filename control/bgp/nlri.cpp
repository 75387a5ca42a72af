#include "control/bgp/nlri.hpp"

#include "lib/base/format.hpp"

namespace segue::bgp {
namespace {

unsigned policy_bits(IpFamily family) { return 64 + address_bits(family); }

}  // namespace

Family family_of(const Nlri& nlri) {
  return std::visit(
      Overloaded{
          [](const Prefix& prefix) { return unicast_family(prefix.address.family); },
          [](const PolicyNlri& path) { return sr_policy_family(path.policy.endpoint.family); }},
      nlri);
}

Result<unsigned> decode_nlri(Reader in, Family family, std::vector<Nlri>& out) {
  const IpFamily addresses = info(family).addresses;
  unsigned skipped = 0;
  while (!in.empty()) {
    const unsigned bits = in.u8();
    const ByteView octets = in.take(divide_up(bits, 8));
    if (!in.ok()) return fail("an NLRI of {} overruns its field", family);
    if (info(family).safi == safi_unicast) {
      if (bits > address_bits(addresses)) return fail("a prefix of {} has {} bits", family, bits);
      IpAddress address{addresses};
      std::ranges::copy(octets, address.octets.begin());
      out.emplace_back(Prefix::of(address, bits));
    } else if (bits == policy_bits(addresses)) {
      Reader fields(octets);
      const std::uint32_t distinguisher = fields.u32();
      const Color color{fields.u32()};
      out.emplace_back(PolicyNlri{{IpAddress::read(fields, addresses), color}, distinguisher});
    } else {
      ++skipped;
    }
  }
  return skipped;
}

void encode(const Nlri& nlri, Writer& out) {
  std::visit(
      Overloaded{[&](const Prefix& prefix) {
                   out.u8(prefix.length);
                   out.bytes(prefix.address.bytes().first(divide_up(prefix.length, 8)));
                 },
                 [&](const PolicyNlri& path) {
                   out.u8(static_cast<std::uint8_t>(policy_bits(path.policy.endpoint.family)));
                   out.u32(path.distinguisher).u32(raw(path.policy.color));
                   out.bytes(path.policy.endpoint.bytes());
                 }},
      nlri);
}

std::string describe(const Nlri& nlri) {
  return std::visit(Overloaded{[](const Prefix& prefix) { return fmt::format("route {}", prefix); },
                               [](const PolicyNlri& path) {
                                 return fmt::format("policy {} distinguisher {}", path.policy,
                                                    path.distinguisher);
                               }},
                    nlri);
}

}  // namespace segue::bgp
