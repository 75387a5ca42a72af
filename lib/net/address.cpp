#include "lib/net/address.hpp"

#include <arpa/inet.h>

#include <charconv>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/base/utility.hpp"

namespace segue {
namespace {

int socket_family(IpFamily family) { return family == IpFamily::ipv4 ? AF_INET : AF_INET6; }

/// Builds the same text as inet_ntop(), which calls sprintf() for each group and would take most of
/// the time of a long listing.
class AddressText {
 public:
  explicit AddressText(const IpAddress& address) {
    if (address.family == IpFamily::ipv4) {
      add_dotted(address.bytes());
    } else {
      add_ipv6(address.bytes());
    }
  }

  AddressText& add(char each) {
    text_[size_++] = each;
    return *this;
  }
  AddressText& add(unsigned number, int base) {
    size_ = std::to_chars(&text_[size_], text_.end(), number, base).ptr - text_.begin();
    return *this;
  }
  std::string str() const { return {text_.data(), size_}; }

 private:
  void add_dotted(ByteView octets) {
    add(octets[0], 10);
    for (const std::uint8_t octet : octets.subspan(1)) add('.').add(octet, 10);
  }

  /// The first of the longest runs of two or more zero groups becomes "::" (RFC 5952, section 4.2).
  void add_ipv6(ByteView octets) {
    std::array<std::uint16_t, 8> groups{};
    std::size_t gap = groups.size();
    std::size_t gap_size = 1;
    Reader in(octets);
    for (std::size_t i = 0, zeros = 0; i < groups.size(); ++i) {
      groups[i] = in.u16();
      zeros = groups[i] == 0 ? zeros + 1 : 0;
      if (zeros <= gap_size) continue;
      gap = i + 1 - zeros;
      gap_size = zeros;
    }
    const bool ends_in_ipv4 = gap == 0 && (gap_size == 6 || (gap_size == 5 && groups[5] == 0xffff));
    for (std::size_t i = 0; i < groups.size(); ++i) {
      if (i == gap) add(':').add(':');
      if (i >= gap && i < gap + gap_size) continue;
      if (i != 0 && i != gap + gap_size) add(':');
      if (i == 6 && ends_in_ipv4) return add_dotted(octets.last(4));
      add(groups[i], 16);
    }
  }

  std::array<char, INET6_ADDRSTRLEN + sizeof "/128"> text_{};
  std::size_t size_ = 0;
};

}  // namespace

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  IpAddress address{text.find(':') == std::string_view::npos ? IpFamily::ipv4 : IpFamily::ipv6};
  const std::string terminated(text);
  if (inet_pton(socket_family(address.family), terminated.c_str(), address.octets.data()) != 1) {
    return std::nullopt;
  }
  return address;
}

IpAddress IpAddress::ipv4(std::uint32_t value) {
  IpAddress address{IpFamily::ipv4};
  for (unsigned i = 0; i < 4; ++i) {
    address.octets[i] = static_cast<std::uint8_t>(value >> (24 - 8 * i));
  }
  return address;
}

IpAddress IpAddress::read(Reader& in, IpFamily family) {
  return family == IpFamily::ipv4 ? ipv4(in.u32()) : IpAddress{family, in.array<16>()};
}

bool IpAddress::is_multicast() const {
  return family == IpFamily::ipv4 ? (octets[0] & 0xf0) == 0xe0 : octets[0] == 0xff;
}

bool IpAddress::is_link_local() const {
  return family == IpFamily::ipv4 ? octets[0] == 169 && octets[1] == 254
                                  : octets[0] == 0xfe && (octets[1] & 0xc0) == 0x80;
}

IpAddress IpAddress::unmapped() const {
  Reader in(octets);
  const bool mapped = family == IpFamily::ipv6 && in.u64() == 0 && in.u32() == 0xffff;
  return mapped ? ipv4(in.u32()) : *this;
}

std::optional<ScopedAddress> ScopedAddress::parse(std::string_view text) {
  const std::size_t percent = std::min(text.find('%'), text.size());
  const auto address = IpAddress::parse(text.substr(0, percent));
  if (!address || percent + 1 == text.size()) return std::nullopt;
  return ScopedAddress{*address, std::string(text.substr(std::min(percent + 1, text.size())))};
}

std::optional<InterfaceAddress> InterfaceAddress::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return std::nullopt;
  const auto address = IpAddress::parse(text.substr(0, slash));
  const auto length = parse_number<std::uint8_t>(text.substr(slash + 1));
  if (!address || !length || *length > address->bits()) return std::nullopt;
  return InterfaceAddress{*address, *length};
}

std::optional<MacAddress> MacAddress::parse(std::string_view text) {
  constexpr std::string_view separators = ":-.";
  const std::size_t groups = 1 + std::ranges::count_if(text, [&](char each) {
                               return separators.find(each) != std::string_view::npos;
                             });
  if (6 % groups != 0) return std::nullopt;
  std::string digits;
  for (std::size_t i = 0; i < groups; ++i) {
    const std::string_view group = text.substr(0, text.find_first_of(separators));
    text.remove_prefix(std::min(group.size() + 1, text.size()));
    if (groups == 6 && group.size() == 1) digits += '0';
    digits += group;
    if (digits.size() != (i + 1) * 12 / groups) return std::nullopt;
  }
  const auto octets = from_hex(digits);
  if (!octets) return std::nullopt;
  return MacAddress{Reader(*octets).array<6>()};
}

std::optional<SocketAddress> SocketAddress::parse(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  const auto address = IpAddress::parse(bracketed ? host.substr(1, host.size() - 2) : host);
  const auto port = parse_number<std::uint16_t>(text.substr(colon + 1));
  if (!address || !port || *port == 0) return std::nullopt;
  if (bracketed != (address->family == IpFamily::ipv6)) return std::nullopt;
  return SocketAddress{*address, *port};
}

std::string to_string(const IpAddress& address) { return AddressText(address).str(); }

std::string to_string(const ScopedAddress& address) {
  return to_string(address.address) + (address.zone.empty() ? "" : "%" + escape(address.zone));
}

std::string to_string(const Prefix& prefix) {
  return to_string(InterfaceAddress{prefix.address, prefix.length});
}

std::string to_string(const InterfaceAddress& address) {
  return AddressText(address.address).add('/').add(address.length, 10).str();
}

std::string to_string(const Sid& sid) { return to_string(sid.address()); }

std::string to_string(const MacAddress& mac) {
  return fmt::format("{:02x}", fmt::join(mac.octets, ":"));
}

std::string to_string(const SocketAddress& address) {
  return address.address.family == IpFamily::ipv4
             ? fmt::format("{}:{}", address.address, address.port)
             : fmt::format("[{}]:{}", address.address, address.port);
}

std::string to_string(RouterId id) { return to_string(IpAddress::ipv4(raw(id))); }

}  // namespace segue
