#include "control/bgp_ls/import/decode.hpp"

#include <algorithm>

#include "control/bgp/codec/link_state_tlv.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::bgp::ls {
namespace {

using namespace srdb;

enum class NlriType : std::uint16_t { node = 1, link, ipv4_prefix, ipv6_prefix, srv6_sid = 6 };

/// Indexed by Protocol-ID minus 1. Higher Protocol-IDs do not describe an IGP.
constexpr auto igp_names =
    std::to_array<std::string_view>({"isis-l1", "isis-l2", "ospfv2", "direct", "static", "ospfv3"});

constexpr std::uint8_t overload_flag = 0x80;
constexpr std::uint8_t protected_flag = 0x80;
constexpr std::uint8_t set_flag = 0x40;
constexpr std::uint8_t sr_policy_application = 0x40;
constexpr std::uint32_t delay_mask = 0xffffff;

/// A sequence of TLVs. Each accessor ignores TLVs of the wrong length.
class Tlvs {
 public:
  explicit Tlvs(ByteView octets) : octets_(octets) {}

  void for_each(Type type, auto visit) const {
    for (Reader in(octets_); !in.empty();) {
      if (const Tlv tlv = Tlv::read(in); in.ok() && tlv.type == raw(type)) visit(tlv.value);
    }
  }

  /// Returns the value of the first TLV of this type whose length is within the bounds, or an empty
  /// view.
  ByteView find(Type type, std::size_t least, std::size_t most) const {
    ByteView found;
    for_each(type, [&](ByteView value) {
      if (found.empty() && value.size() >= least && value.size() <= most) found = value;
    });
    return found;
  }
  ByteView any(Type type) const { return find(type, 1, octets_.size()); }
  Reader fields(Type type, std::size_t size) const { return Reader(find(type, size, size)); }

  std::optional<std::uint32_t> word(Type type) const {
    Reader in = fields(type, 4);
    return in.empty() ? std::nullopt : std::optional(in.u32());
  }

  std::vector<std::uint32_t> words(Type type) const {
    std::vector<std::uint32_t> all;
    for (Reader in(any(type)); !in.empty() && in.remaining() % 4 == 0;) all.push_back(in.u32());
    return all;
  }

  /// Returns the IPv6 addresses first.
  std::vector<IpAddress> addresses(Type ipv4, Type ipv6) const {
    std::vector<IpAddress> all;
    for (const IpFamily family : {IpFamily::ipv6, IpFamily::ipv4}) {
      for_each(family == IpFamily::ipv4 ? ipv4 : ipv6, [&](ByteView value) {
        Reader in(value);
        if (8 * value.size() == address_bits(family)) all.push_back(IpAddress::read(in, family));
      });
    }
    return all;
  }

  SidDepths depths(Type type) const {
    SidDepths all;
    for (Reader in(any(type)); !in.empty() && in.remaining() % 2 == 0;)
      all.insert({in.u8(), in.u8()});
    return all;
  }

 private:
  ByteView octets_;
};

std::string router_text(ByteView id) {
  Reader in(id);
  switch (id.size()) {
    case 4: return to_string(IpAddress::ipv4(in.u32()));
    case 6: {
      const std::array groups{in.u16(), in.u16(), in.u16()};
      return fmt::format("{:04x}", fmt::join(groups, "."));
    }
    case 7: return fmt::format("{}.{:02x}", router_text(id.first(6)), id.back());
    case 8: return fmt::format("{}:{}", router_text(id.first(4)), router_text(id.last(4)));
    default: return to_hex(id);
  }
}

Result<NodeId> read_node_id(const Tlvs& descriptor, std::string domain) {
  const ByteView router = descriptor.find(Type::igp_router_id, 4, 16);
  if (router.empty()) return fail("a node descriptor has no IGP router id");
  if (const auto asn = descriptor.word(Type::asn)) domain += fmt::format(" AS {}", *asn);
  if (const auto area = descriptor.word(Type::ospf_area))
    domain += fmt::format(" area {}", IpAddress::ipv4(*area));
  if (const auto id = descriptor.word(Type::bgp_ls_identifier).value_or(0))
    domain += fmt::format(" id {}", id);
  return NodeId{std::move(domain), router_text(router), router.size() == 7 || router.size() == 8};
}

NodeRecord read_node(const NodeId& id, const Tlvs& descriptor, const Tlvs& attribute) {
  const ByteView name = attribute.any(Type::node_name);
  const ByteView algorithms = attribute.any(Type::algorithms);
  NodeRecord node{id,
                  {name.begin(), name.end()},
                  attribute.addresses(Type::ipv4_router_id, Type::ipv6_router_id),
                  {algorithms.begin(), algorithms.end()},
                  attribute.depths(Type::node_sid_depths),
                  (attribute.fields(Type::node_flags, 1).u8() & overload_flag) != 0};
  // An OSPF router ID has four octets, like a BGP router ID, so both are read as IPv4 addresses.
  for (const Type type : {Type::igp_router_id, Type::bgp_router_id}) {
    const auto own = descriptor.word(type);
    if (own && std::ranges::count(node.router_ids, IpAddress::ipv4(*own)) == 0)
      node.router_ids.push_back(IpAddress::ipv4(*own));
  }
  return node;
}

LinkTraits read_traits(const Tlvs& tlvs, LinkTraits traits) {
  if (const auto metric = tlvs.word(Type::te_metric)) traits.te_metric = metric;
  if (const auto average = tlvs.word(Type::delay)) traits.delay = *average & delay_mask;
  if (Reader range = tlvs.fields(Type::delay_range, 8); !range.empty())
    traits.delay = range.u32() & delay_mask;
  if (auto groups = tlvs.words(Type::extended_admin_group); !groups.empty()) {
    groups.resize(traits.affinity.words.size());
    std::ranges::copy(groups, traits.affinity.words.begin());
  }
  if (const auto group = tlvs.word(Type::admin_group)) traits.affinity.words[0] = *group;
  if (auto srlgs = tlvs.words(Type::srlgs); !srlgs.empty()) traits.srlgs = std::move(srlgs);
  return traits;
}

/// Link attributes specific to SR Policy override those for all applications, which override the
/// top-level attributes.
LinkTraits read_traits_for_policies(const Tlvs& attribute) {
  LinkTraits traits = read_traits(attribute, {});
  for (const bool by_name : {false, true}) {
    attribute.for_each(Type::per_application, [&](ByteView value) {
      Reader in(value);
      const std::size_t standard = in.u8();
      const std::size_t user = in.u8();
      in.skip(2);
      const bool names_it = (Reader(in.take(standard)).u8() & sr_policy_application) != 0;
      in.skip(user);
      if (by_name ? names_it : standard + user == 0)
        traits = read_traits(Tlvs(in.rest()), std::move(traits));
    });
  }
  return traits;
}

SidStructure read_sid_structure(std::uint16_t behavior, const Tlvs& tlvs) {
  Reader in = tlvs.fields(Type::structure, 4);
  return {behavior, in.u8(), in.u8(), in.u8(), in.u8()};
}

std::vector<AdvertisedSid> read_adjacency_sids(const Tlvs& attribute) {
  std::vector<AdvertisedSid> sids;
  for (const auto& form :
       {std::pair(Type::end_x, 0U), {Type::isis_lan_end_x, 6U}, {Type::ospf_lan_end_x, 4U}}) {
    attribute.for_each(form.first, [&](ByteView value) {
      Reader in(value);
      const std::uint16_t behavior = in.u16();
      const std::uint8_t flags = in.u8();
      const std::uint8_t algorithm = in.u8();
      in.skip(2);
      const ByteView neighbor = in.take(form.second);
      const Sid sid{in.array<16>()};
      if (!in.ok()) return;
      sids.push_back({sid, read_sid_structure(behavior, Tlvs(in.rest())), algorithm,
                      (flags & protected_flag) != 0, (flags & set_flag) != 0,
                      router_text(neighbor)});
    });
  }
  return sids;
}

LinkRecord read_link(const NodeId& from, const NodeId& to, const Tlvs& key, const Tlvs& attribute) {
  Reader ids = key.fields(Type::link_ids, 8);
  if (ids.empty()) ids = attribute.fields(Type::link_ids, 8);
  LinkRecord link{
      .from = from,
      .to = to,
      .topology = static_cast<std::uint16_t>(key.fields(Type::topology, 2).u16() & 0xfff),
      .local_addresses = key.addresses(Type::ipv4_interface, Type::ipv6_interface),
      .remote_addresses = key.addresses(Type::ipv4_neighbor, Type::ipv6_neighbor),
      .local_id = ids.u32(),
      .remote_id = ids.u32(),
      .traits = read_traits_for_policies(attribute),
      .depths = attribute.depths(Type::link_sid_depths),
      .sids = read_adjacency_sids(attribute)};
  const ByteView metric = attribute.find(Type::igp_metric, 1, 3);
  for (const std::uint8_t octet : metric)
    link.igp_metric =
        link.igp_metric.value_or(0) << 8 | (metric.size() == 1 ? octet & 0x3f : octet);
  return link;
}

Result<TopologyRecord> read_reachability(const NodeId& node, IpFamily family, const Tlvs& key,
                                         const Tlvs& attribute) {
  Reader in(key.any(Type::reachability));
  IpAddress address{family};
  const unsigned length = in.u8();
  if (!in.ok() || length > address.bits() || in.remaining() != divide_up(length, 8))
    return fail("it has no prefix of its IP version");
  std::ranges::copy(in.rest(), address.octets.begin());

  // A prefix counts as leaked if it has the up/down bit, has the IS-IS external or readvertised
  // flag (RFC 7794), or is an OSPF route that is not intra-area.
  const bool is_isis = node.domain.starts_with("isis");
  PrefixRecord record{
      .node = node,
      .prefix = Prefix::of(address, length),
      .is_leaked = (attribute.fields(Type::igp_flags, 1).u8() & 0x80) != 0 ||
                   (is_isis && (Reader(attribute.any(Type::prefix_flags)).u8() & 0xc0) != 0) ||
                   key.fields(Type::ospf_route_type, 1).u8() > 1};
  if (const ByteView locator = attribute.any(Type::locator); locator.size() >= 8) {
    record.is_leaked |= is_isis && (locator[0] & 0x80) != 0;
    record.locator_algorithm = locator[1];
  }
  return record;
}

Result<TopologyRecord> read_node_sid(const NodeId& node, const Tlvs& key, const Tlvs& attribute) {
  Reader sid = key.fields(Type::srv6_sid, 16);
  Reader behavior = attribute.fields(Type::behavior, 4);
  if (sid.empty() || behavior.empty()) return fail("it lacks its SID or its behavior");
  const SidStructure structure = read_sid_structure(behavior.u16(), attribute);
  behavior.skip(1);
  return SidRecord{node, {{sid.array<16>()}, structure, behavior.u8()}};
}

}  // namespace

Result<TopologyRecord> decode_record(const LinkStateNlri& nlri, ByteView attribute_octets) {
  Reader in(nlri.value);
  const unsigned protocol = in.u8() - 1U;
  const std::uint64_t instance = in.u64();
  if (protocol >= igp_names.size()) return fail("it describes no IGP");
  const Tlvs key(in.rest());
  const Tlvs attribute(attribute_octets);
  const Tlvs descriptor(key.any(Type::local_node));
  const std::string domain = fmt::format("{} {}", igp_names[protocol], instance);

  return read_node_id(descriptor, domain)
      .and_then([&](const NodeId& node) -> Result<TopologyRecord> {
        switch (NlriType{nlri.type}) {
          case NlriType::node: return read_node(node, descriptor, attribute);
          case NlriType::link:
            return read_node_id(Tlvs(key.any(Type::remote_node)), domain)
                .map([&](const NodeId& to) {
                  return TopologyRecord(read_link(node, to, key, attribute));
                });
          case NlriType::ipv4_prefix:
            return read_reachability(node, IpFamily::ipv4, key, attribute);
          case NlriType::ipv6_prefix:
            return read_reachability(node, IpFamily::ipv6, key, attribute);
          case NlriType::srv6_sid: return read_node_sid(node, key, attribute);
        }
        return fail("it is no node, link, prefix or SID");
      });
}

}  // namespace segue::bgp::ls
