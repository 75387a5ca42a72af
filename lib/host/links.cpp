#include "lib/host/links.hpp"

#include <libmnl/libmnl.h>
#include <net/if.h>

namespace segue::host {
namespace {

using LinkAttributes = std::array<const nlattr*, IFLA_MAX + 1>;

int keep_attribute(const nlattr* attribute, void* table) {
  if (const unsigned type = mnl_attr_get_type(attribute); type <= IFLA_MAX)
    (*static_cast<LinkAttributes*>(table))[type] = attribute;
  return MNL_CB_OK;
}

Reader value_of(const nlattr* attribute) {
  if (attribute == nullptr) return Reader(ByteView{});
  return Reader({static_cast<const std::uint8_t*>(mnl_attr_get_payload(attribute)),
                 mnl_attr_get_payload_len(attribute)});
}

unsigned number_in(const nlattr* attribute) {
  return std::bit_cast<std::uint32_t>(value_of(attribute).array<4>());
}

LinkAttributes attributes_of(const nlmsghdr& message) {
  LinkAttributes found{};
  mnl_attr_parse(&message, sizeof(ifinfomsg), keep_attribute, &found);
  return found;
}

LinkAttributes nested_in(const nlattr* attribute) {
  LinkAttributes found{};
  if (attribute != nullptr) mnl_attr_parse_nested(attribute, keep_attribute, &found);
  return found;
}

int keep_trust(const nlattr* function, void* all) {
  Reader in = value_of(nested_in(function)[IFLA_VF_TRUST]);
  const auto trust = std::bit_cast<ifla_vf_trust>(in.array<sizeof(ifla_vf_trust)>());
  if (in.ok()) static_cast<std::vector<ifla_vf_trust>*>(all)->push_back(trust);
  return MNL_CB_OK;
}

std::string text_in(const nlattr* attribute) {
  const ByteView octets = value_of(attribute).rest();
  return {octets.begin(), std::ranges::find(octets, 0)};
}

}  // namespace

std::optional<LinkInfo> read_link_info(const nlmsghdr& message) {
  if ((message.nlmsg_type != RTM_NEWLINK && message.nlmsg_type != RTM_DELLINK) ||
      mnl_nlmsg_get_payload_len(&message) < sizeof(ifinfomsg)) {
    return std::nullopt;
  }
  const auto& header = *static_cast<const ifinfomsg*>(mnl_nlmsg_get_payload(&message));
  const LinkAttributes found = attributes_of(message);
  return LinkInfo{.index = static_cast<unsigned>(header.ifi_index),
                  .name = text_in(found[IFLA_IFNAME]),
                  .kind = text_in(nested_in(found[IFLA_LINKINFO])[IFLA_INFO_KIND]),
                  .is_enabled = (header.ifi_flags & IFF_UP) != 0,
                  .mac = {value_of(found[IFLA_ADDRESS]).array<sizeof(MacAddress)>()},
                  .mtu = number_in(found[IFLA_MTU]),
                  .master = number_in(found[IFLA_MASTER]),
                  .lower = found[IFLA_LINK_NETNSID] == nullptr ? number_in(found[IFLA_LINK]) : 0};
}

Result<std::vector<LinkInfo>> list_links(Netlink& netlink) {
  std::vector<LinkInfo> links;
  return netlink
      .dump(NetlinkRequest(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}),
            [&](const nlmsghdr& message) {
              if (auto link = read_link_info(message)) links.push_back(std::move(*link));
            })
      .map([&] { return std::move(links); });
}

std::optional<bool> trusts_virtual_function(const std::string& interface, unsigned number) {
  auto netlink = Netlink::open();
  if (!netlink) return std::nullopt;
  std::vector<ifla_vf_trust> functions;
  NetlinkRequest request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{});
  request.add(IFLA_EXT_MASK, RTEXT_FILTER_VF | RTEXT_FILTER_SKIP_STATS);
  std::ignore = netlink->dump(request, [&](const nlmsghdr& message) {
    const auto link = read_link_info(message);
    if (!link || link->name != interface) return;
    if (const nlattr* list = attributes_of(message)[IFLA_VFINFO_LIST])
      mnl_attr_parse_nested(list, keep_trust, &functions);
  });
  // A driver that does not support VF trust leaves the setting at -1.
  const auto found = std::ranges::find(functions, number, &ifla_vf_trust::vf);
  if (found == functions.end() || found->setting > 1) return std::nullopt;
  return found->setting == 1;
}

}  // namespace segue::host
