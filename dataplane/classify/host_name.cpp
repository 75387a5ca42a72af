#include "dataplane/classify/host_name.hpp"

#include <strings.h>

#include <string_view>

namespace segue::dataplane {
namespace {

constexpr std::uint8_t handshake_record = 22;
constexpr std::uint8_t client_hello = 1;
constexpr std::uint16_t server_name_extension = 0;

/// Takes a field of `length` octets, or as much of it as has arrived.
Reader take_available(Reader& in, std::size_t length) {
  return Reader(in.take(std::min(length, in.remaining())));
}

/// RFC 8446, sections 5.1 and 4.1.2.
ByteView server_name(Reader stream) {
  stream.skip(3);
  Reader in = take_available(stream, stream.u16());
  if (in.u8() != client_hello) return {};
  in.skip(3 + 2 + 32);  // Length, version and random.
  in.skip(in.u8());     // Session.
  in.skip(in.u16());    // Cipher suites.
  in.skip(in.u8());     // Compression.
  for (Reader extensions = take_available(in, in.u16()); !extensions.empty();) {
    const std::uint16_t type = extensions.u16();
    Reader value(extensions.take(extensions.u16()));
    if (type != server_name_extension) continue;
    value.skip(2);
    return value.u8() == 0 ? value.take(value.u16()) : ByteView{};
  }
  return {};
}

ByteView host_header(ByteView stream) {
  const std::string_view text(reinterpret_cast<const char*>(stream.data()), stream.size());
  constexpr std::string_view line_end = "\r\n";
  constexpr std::string_view field = "host:";
  std::size_t end = text.find(line_end);
  if (end == std::string_view::npos || end < 8 || text.substr(end - 8, 7) != "HTTP/1.") return {};
  for (std::size_t start = end + 2;
       (end = text.find(line_end, start)) != std::string_view::npos && end != start;
       start = end + 2) {
    if (end - start < field.size() || strncasecmp(&text[start], field.data(), field.size()) != 0)
      continue;
    const std::size_t first = text.find_first_not_of(" \t", start + field.size());
    return stream.subspan(first, text.find_first_of(": \t\r", first) - first);
  }
  return {};
}

}  // namespace

ByteView find_host_name(ByteView stream) {
  if (stream.empty()) return {};
  const ByteView name =
      stream[0] == handshake_record ? server_name(Reader(stream)) : host_header(stream);
  return !name.empty() && name.back() == '.' ? name.first(name.size() - 1) : name;
}

}  // namespace segue::dataplane
