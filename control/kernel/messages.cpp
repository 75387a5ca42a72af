#include "control/kernel/messages.hpp"

#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/socket.h>

#include <cstring>

namespace segue::kernel {
namespace {

using Subject = std::optional<decltype(Change::subject)>;

/// Netlink uses the host's byte order and struct layout. A short read yields zeros.
template <typename T>
T take(Reader& in) {
  return std::bit_cast<T>(in.array<sizeof(T)>());
}

/// Returns the body of a message or attribute whose `length` includes its header, and skips the
/// padding after the body.
ByteView take_body(Reader& in, std::size_t length, std::size_t header_size) {
  const ByteView body = in.take(length - header_size);
  in.skip(std::min(NLMSG_ALIGN(length) - length, in.remaining()));
  return body;
}

class NetlinkAttributes {
 public:
  explicit NetlinkAttributes(Reader in) {
    while (!in.empty()) {
      const auto header = take<rtattr>(in);
      const ByteView value = take_body(in, header.rta_len, sizeof header);
      const unsigned type = header.rta_type & NLA_TYPE_MASK;
      if (in.ok() && type < values_.size()) values_[type] = value;
    }
  }

  bool has(unsigned type) const { return values_[type].has_value(); }
  Reader operator[](unsigned type) const { return Reader(values_[type].value_or(ByteView{})); }

  std::uint32_t u32(unsigned type) const {
    Reader in = (*this)[type];
    return take<std::uint32_t>(in);
  }

  std::optional<IpAddress> address(unsigned type) const { return address_in((*this)[type]); }

  /// The size of the value determines the address family.
  static std::optional<IpAddress> address_in(Reader in) {
    if (in.remaining() != 4 && in.remaining() != 16) return std::nullopt;
    return IpAddress::read(in, in.remaining() == 4 ? IpFamily::ipv4 : IpFamily::ipv6);
  }

 private:
  /// Indexed by attribute type, up to the highest type that this file reads.
  std::array<std::optional<ByteView>, IFLA_CARRIER_CHANGES + 1> values_;
};

bool is_ip(unsigned family) { return family == AF_INET || family == AF_INET6; }

Subject read_link(Reader in) {
  // This is IFF_LOWER_UP. Its header, <linux/if.h>, clashes with <net/if.h>.
  constexpr unsigned lower_up = 1 << 16;
  constexpr unsigned working = unsigned{IFF_UP} | lower_up;
  const auto header = take<ifinfomsg>(in);
  if (header.ifi_family != AF_UNSPEC) return std::nullopt;
  const NetlinkAttributes attributes(in);
  const ByteView octets = NetlinkAttributes(attributes[IFLA_LINKINFO])[IFLA_INFO_KIND].rest();
  const std::string kind(octets.begin(), std::ranges::find(octets, 0));
  // A link with a master is in a Linux VRF or a bridge, so its addresses belong to another table.
  return Link{static_cast<LinkIndex>(header.ifi_index), (header.ifi_flags & working) == working,
              (kind == "dummy" || kind == "bridge") && (header.ifi_flags & IFF_UP) != 0 &&
                  attributes.u32(IFLA_MASTER) == 0,
              attributes.u32(IFLA_CARRIER_CHANGES)};
}

Subject read_address(Reader in) {
  const auto header = take<ifaddrmsg>(in);
  const NetlinkAttributes attributes(in);
  const auto address = attributes.address(attributes.has(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS);
  if (!is_ip(header.ifa_family) || !address || header.ifa_prefixlen > address->bits() ||
      header.ifa_scope == RT_SCOPE_HOST || !address->is_routable()) {
    return std::nullopt;
  }
  return Address{LinkIndex{header.ifa_index}, {*address, header.ifa_prefixlen}};
}

Subject read_neighbor(Reader in) {
  constexpr unsigned usable =
      NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE | NUD_NOARP | NUD_PERMANENT;
  const auto header = take<ndmsg>(in);
  const NetlinkAttributes attributes(in);
  const auto address = attributes.address(NDA_DST);
  if (!is_ip(header.ndm_family) || !address || (header.ndm_flags & NTF_PROXY) != 0)
    return std::nullopt;

  Neighbor neighbor{static_cast<LinkIndex>(header.ndm_ifindex), *address};
  neighbor.mac = {attributes[NDA_LLADDR].array<sizeof(MacAddress)>()};
  neighbor.is_static = (header.ndm_state & (NUD_NOARP | NUD_PERMANENT)) != 0 ||
                       (header.ndm_flags & NTF_EXT_LEARNED) != 0;
  if ((header.ndm_state & usable) != 0 && neighbor.mac.is_unicast()) {
    neighbor.state =
        header.ndm_state == NUD_STALE ? Neighbor::State::stale : Neighbor::State::fresh;
  } else if (header.ndm_state == NUD_FAILED) {
    neighbor.state = Neighbor::State::failed;
  }
  return neighbor;
}

Subject read_next_hop_object(Reader in) {
  const auto header = take<nhmsg>(in);
  const NetlinkAttributes attributes(in);
  NextHopObject object{attributes.u32(NHA_ID), attributes.has(NHA_BLACKHOLE)};
  for (Reader group = attributes[NHA_GROUP]; group.remaining() >= sizeof(nexthop_grp);) {
    // The kernel stores the weight minus 1. Linux 6.12 added a high octet in a field that was zero.
    const auto id = take<std::uint32_t>(group);
    object.members.push_back({id, Weight{take<std::uint16_t>(group) + 1U}});
    group.skip(2);
  }
  if (attributes.has(NHA_OIF) && !attributes.has(NHA_ENCAP) &&
      (header.nh_flags & RTNH_F_DEAD) == 0) {
    object.paths.push_back({LinkIndex{attributes.u32(NHA_OIF)}, attributes.address(NHA_GATEWAY)});
  }
  return object;
}

void add_path(RoutePaths& paths, RoutePath path, unsigned flags,
              const NetlinkAttributes& attributes) {
  if ((flags & RTNH_F_DEAD) != 0 || attributes.has(RTA_ENCAP)) return;
  Reader via = attributes[RTA_VIA];
  via.skip(sizeof(sa_family_t));
  path.gateway = via.ok() ? NetlinkAttributes::address_in(via) : attributes.address(RTA_GATEWAY);
  paths.push_back(path);
}

std::optional<DropReason> drop_for(unsigned type) {
  switch (type) {
    case RTN_BLACKHOLE: return DropReason::blackhole;
    case RTN_UNREACHABLE: return DropReason::unreachable;
    case RTN_PROHIBIT: return DropReason::prohibited;
    default: return std::nullopt;
  }
}

Subject read_route(Reader in) {
  const auto header = take<rtmsg>(in);
  const NetlinkAttributes attributes(in);
  const IpFamily family = header.rtm_family == AF_INET ? IpFamily::ipv4 : IpFamily::ipv6;
  const IpAddress destination = attributes.address(RTA_DST).value_or(IpAddress{family});
  if (!is_ip(header.rtm_family) || header.rtm_table != RT_TABLE_MAIN || header.rtm_src_len != 0 ||
      header.rtm_tos != 0 || (header.rtm_flags & RTM_F_CLONED) != 0 ||
      destination.family != family || header.rtm_dst_len > destination.bits() ||
      destination.is_link_local()) {
    return std::nullopt;
  }
  Route route{Prefix::of(destination, header.rtm_dst_len), attributes.u32(RTA_PRIORITY),
              drop_for(header.rtm_type), attributes.u32(RTA_NH_ID)};
  // The kernel repeats a next-hop object's paths and blackhole type in the route, but that copy
  // goes out of date when the object changes. So only the object is used.
  if (route.object != 0 && route.drop == DropReason::blackhole) route.drop.reset();
  if (route.object != 0 || header.rtm_type != RTN_UNICAST) return route;

  if (attributes.has(RTA_OIF)) {
    add_path(route.paths, {LinkIndex{attributes.u32(RTA_OIF)}}, header.rtm_flags, attributes);
  }
  for (Reader paths = attributes[RTA_MULTIPATH]; !paths.empty();) {
    const auto hop = take<rtnexthop>(paths);
    const NetlinkAttributes own(Reader(take_body(paths, hop.rtnh_len, sizeof hop)));
    if (!paths.ok()) return std::nullopt;
    add_path(route.paths,
             {static_cast<LinkIndex>(hop.rtnh_ifindex), {}, Weight{hop.rtnh_hops + 1U}},
             hop.rtnh_flags, own);
  }
  return route;
}

struct MessageKind {
  std::uint16_t added;
  std::uint16_t removed;
  Subject (*read)(Reader in);
};

constexpr auto topics = std::to_array<MessageKind>({
    {RTM_NEWLINK, RTM_DELLINK, read_link},
    {RTM_NEWADDR, RTM_DELADDR, read_address},
    {RTM_NEWNEIGH, RTM_DELNEIGH, read_neighbor},
    {RTM_NEWNEXTHOP, RTM_DELNEXTHOP, read_next_hop_object},
    {RTM_NEWROUTE, RTM_DELROUTE, read_route},
});

Change::Kind kind_of(const nlmsghdr& header, const MessageKind& topic) {
  if (header.nlmsg_type == topic.removed) return Change::Kind::removed;
  if ((header.nlmsg_flags & NLM_F_MULTI) != 0) return Change::Kind::dumped;
  return (header.nlmsg_flags & NLM_F_REPLACE) != 0 ? Change::Kind::replaced : Change::Kind::added;
}

}  // namespace

Message read_message(Reader& datagram) {
  const auto header = take<nlmsghdr>(datagram);
  Reader body(take_body(datagram, header.nlmsg_len, sizeof header));
  Message message{.is_interrupted = (header.nlmsg_flags & NLM_F_DUMP_INTR) != 0};
  if (!datagram.ok()) return message;
  if (header.nlmsg_type == NLMSG_DONE ||
      (header.nlmsg_type == NLMSG_ERROR && header.nlmsg_seq == dump_sequence)) {
    message.ends_dump = true;
    message.error = static_cast<int>(-take<std::uint32_t>(body));
  }
  for (const MessageKind& topic : topics) {
    if (header.nlmsg_type != topic.added && header.nlmsg_type != topic.removed) continue;
    if (Subject subject = topic.read(body))
      message.change = {kind_of(header, topic), std::move(*subject)};
  }
  return message;
}

}  // namespace segue::kernel
