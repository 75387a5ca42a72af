#include "lib/base/text.hpp"

#include <fmt/format.h>

namespace segue {

std::string escape(std::string_view octets) {
  std::string text;
  for (const char octet : octets) {
    if (octet == '\\') {
      text += "\\\\";
    } else if (octet >= ' ' && octet <= '~') {
      text += octet;
    } else {
      text += fmt::format("\\x{:02x}", static_cast<std::uint8_t>(octet));
    }
  }
  return text;
}

std::string to_hex(ByteView bytes) { return fmt::format("{:02x}", fmt::join(bytes, "")); }

std::optional<Bytes> from_hex(std::string_view digits) {
  if (digits.size() % 2 != 0) return std::nullopt;
  Bytes bytes;
  for (; !digits.empty(); digits.remove_prefix(2)) {
    const auto octet = parse_number<std::uint8_t>(digits.substr(0, 2), 16);
    if (!octet) return std::nullopt;
    bytes.push_back(*octet);
  }
  return bytes;
}

}  // namespace segue
