#include "dataplane/publish/path_mtus.hpp"

#include <algorithm>
#include <ranges>

#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/tunnel.hpp"
#include "dataplane/slow_path/icmp.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// A Packet Too Big: its MTU, and the outer headers as the reporting router saw them.
struct TooBigMessage {
  unsigned mtu = 0;
  unsigned header_size = ipv6_size;
  Sid destination;
  std::vector<Sid> entries{};  ///< Empty if the packet had no SRH, or the SRH was popped.

  unsigned inner_mtu() const { return mtu - header_size; }
  const Sid& final_sid() const { return entries.empty() ? destination : entries.front(); }
};

std::optional<TooBigMessage> read_report(ByteView packet, const IpAddress& source) {
  if (!is_packet_too_big(packet)) return std::nullopt;
  const unsigned length = load_be16(&packet[ipv6_payload_length]);
  if (ipv6_size + length > packet.size() ||
      sum_of(&packet[ipv6_size], length,
             pseudo_header_sum(packet.subspan(ipv6_source, 16),
                               packet.subspan(ipv6_destination, 16), IPPROTO_ICMPV6, length)) !=
          0xffff) {
    return std::nullopt;
  }
  Reader in(packet.subspan(ipv6_size, length));
  in.skip(4);
  const std::uint32_t mtu = in.u32();
  in.skip(ipv6_payload_length);
  const unsigned quoted_length = ipv6_size + in.u16();
  const std::uint8_t next_header = in.u8();
  in.skip(1);
  const bool is_ours = IpAddress::read(in, IpFamily::ipv6) == source;
  TooBigMessage report{.mtu = mtu, .destination = {in.array<16>()}};
  if (next_header == IPPROTO_ROUTING) {
    in.skip(1);
    const unsigned entries = in.u8() / 2U;
    in.skip(srh_segments - 2);
    while (report.entries.size() < entries) report.entries.push_back({in.array<16>()});
    report.header_size = encapsulation_size(entries);
  }
  const bool is_valid = in.ok() && is_ours && mtu >= min_ipv6_mtu && mtu < quoted_length &&
                        report.header_size <= largest_encapsulation;
  return is_valid ? std::optional(report) : std::nullopt;
}

/// Whether NEXT-CSID (uSID) shifts could have turned `sent` into `seen`, by removing octets after
/// the locator block.
bool could_become(const Sid& sent, const Sid& seen) {
  constexpr std::ptrdiff_t min_block = 2;
  const auto used = [](const Sid& sid) {
    const auto is_set = [](std::uint8_t octet) { return octet != 0; };
    return std::span(sid.octets.begin(),
                     std::find_if(sid.octets.rbegin(), sid.octets.rend(), is_set).base());
  };
  const auto shared = [](const auto& a, const auto& b) {
    return std::ranges::mismatch(a, b).in1 - std::ranges::begin(a);
  };
  const auto before = used(sent);
  const auto after = used(seen);
  const auto head = shared(before, after);
  const auto tail = shared(std::views::reverse(before), std::views::reverse(after));
  return sent == seen ||
         (after.size() < before.size() && head >= min_block && head + tail >= std::ssize(after));
}

/// Whether `seen` is the list's final SID, perhaps with a service SID packed into it.
bool is_final_sid(const ListLine& list, const Sid& seen) {
  const unsigned own = list.container.block != 0 ? list.container.end : sizeof(Sid);
  return std::equal(seen.octets.begin(), seen.octets.begin() + own,
                    list.final_sid().octets.begin());
}

/// Returns the MTU for a list's outer packets, or nullopt if the report cannot be about the list.
std::optional<unsigned> mtu_for(const ListLine& list, Encapsulation mode,
                                const TooBigMessage& report) {
  if (report.entries.empty()) {
    if (!could_become(list.final_sid(), report.destination)) return std::nullopt;
    return report.inner_mtu() + encapsulation_size(list.sids().size(), mode);
  }
  // In the SRH, a service SID may precede the list's SIDs, and the first SID may be left out.
  for (const std::size_t service : {0, 1}) {
    const auto own = std::span(report.entries).subspan(service);
    if (own.size() != list.sids().size() && own.size() + 1 != list.sids().size()) continue;
    if (own.empty() ? could_become(list.first_sid(), report.destination)
                    : is_final_sid(list, own.front()) &&
                          std::equal(own.begin() + 1, own.end(), list.sids().begin() + 1)) {
      return report.mtu;
    }
  }
  return std::nullopt;
}

/// Whether a packet with this final SID ends at the service SID, which may be packed into it.
bool ends_at(const Sid& final_sid, const Service& service) {
  return service.extent.block != 0 ? could_become(final_sid, service.sid)
                                   : final_sid == service.sid;
}

}  // namespace

void PathMtus::learn(ByteView packet, Time now) {
  const auto report = read_report(packet, outer_.source);
  if (!report) return;
  const auto for_each_bound = [&](ring::Table table, auto lower_mtu) {
    for (std::uint32_t id = 0; id < registry_.extent(table); ++id) {
      const Registry::Entry entry = registry_.find({table, id});
      if (const unsigned mtu = entry.is_bound() ? lower_mtu(entry.slot) : 0; mtu != 0) {
        set({table, id}, static_cast<std::uint16_t>(mtu));
        learned_[{table, id}] = now;
      }
    }
  };
  for_each_bound(ring::Table::list, [&](Slot slot) {
    const ListLine& list = tables_.lists[slot];
    const unsigned mtu = mtu_for(list, outer_.mode, *report).value_or(ListShape::unlimited);
    return mtu < list.shape.path_mtu() ? mtu : 0;
  });

  // If a service SID was sent alone, or its SRH was popped, the report identifies no list. The MTU
  // is then stored with the service SID's targets.
  if (report->entries.size() > 1 || !tables_.has_service_sids) return;
  for_each_bound(ring::Table::target, [&](Slot slot) {
    const RoleDetails& role = tables_.roles[slot];
    const bool lowers = tables_.targets[slot].has(Target::service) &&
                        ends_at(report->final_sid(), role.service) &&
                        (role.inner_mtu == 0 || report->inner_mtu() < role.inner_mtu);
    return lowers ? report->inner_mtu() : 0;
  });
}

void PathMtus::age(Time now) {
  absl::erase_if(learned_, [&](const auto& entry) {
    if (now - entry.second < lifetime) return false;
    set({entry.first.first, entry.first.second}, 0);
    return true;
  });
}

/// An MTU of 0 clears the learned value. The ID may refer to another object by then, which is
/// harmless, because that object can learn its MTU again.
void PathMtus::set(ring::Handle handle, std::uint16_t mtu) {
  const Registry::Entry entry = registry_.find(handle);
  if (!entry.is_bound()) return;
  if (handle.table == ring::Table::target) {
    return store_release(tables_.roles[entry.slot].inner_mtu, mtu);
  }
  tables_.lists[entry.slot].shape.publish_path_mtu(mtu != 0 ? mtu : ListShape::unlimited);
  store_release(stats_.path_mtu({handle.index}), mtu);
}

}  // namespace segue::dataplane
