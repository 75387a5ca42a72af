#include "lib/config/reader/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <memory>

#include "lib/base/format.hpp"

namespace segue::config {
namespace {

using namespace std::string_view_literals;

const char* encoding_of(std::string_view octets) {
  // In these signatures, a dot matches any non-zero octet.
  constexpr auto signatures =
      std::to_array<std::pair<std::string_view, const char*>>({{"..\0\0"sv, "UTF-32LE"},
                                                               {".\0\0\0"sv, "UTF-32LE"},
                                                               {"\0\0"sv, "UTF-32BE"},
                                                               {"\xff\xfe"sv, "UTF-16LE"},
                                                               {".\0"sv, "UTF-16LE"},
                                                               {"\xfe\xff"sv, "UTF-16BE"},
                                                               {"\0."sv, "UTF-16BE"}});
  const auto matches = [](char signature, char octet) {
    return signature == '.' ? octet != 0 : signature == octet;
  };
  for (const auto& [signature, name] : signatures) {
    if (std::ranges::equal(signature, octets.substr(0, signature.size()), matches)) return name;
  }
  return "UTF-8";
}

bool ends_in_a_comment(std::string_view text) {
  char quote = 0;
  bool is_escaped = false;
  for (const char each : text.substr(text.find_last_of("\r\n") + 1)) {
    if (quote == 0 && each == '#') return true;
    if (!is_escaped && (each == '"' || each == '\'') && (quote == 0 || quote == each))
      quote = quote == 0 ? each : '\0';
    is_escaped = quote == '"' && each == '\\' && !is_escaped;
  }
  return false;
}

}  // namespace

tl::expected<std::string, Problem> as_utf8(std::string_view octets) {
  const char* encoding = encoding_of(octets);
  const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding),
                                                          iconv_close);
  std::string text;
  text.reserve(octets.size());
  std::array<char, 65536> block{};
  char* in = const_cast<char*>(octets.data());
  for (std::size_t left = octets.size(); left != 0;) {
    char* out = block.data();
    std::size_t room = block.size();
    const bool is_invalid =
        iconv(converter.get(), &in, &left, &out, &room) == SIZE_MAX && errno != E2BIG;
    text.append(block.data(), out);
    if (!is_invalid) continue;
    if (encoding != "UTF-8"sv || !ends_in_a_comment(text)) {
      return tl::unexpected(
          Problem{static_cast<unsigned>(std::ranges::count(text, '\n') + 1),
                  fmt::format("this line is not valid {}; save the file as UTF-8", encoding)});
    }
    const std::size_t rest_of_line =
        std::min(std::string_view(in, left).find_first_of("\r\n"), left);
    in += rest_of_line;
    left -= rest_of_line;
  }
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  return text;
}

}  // namespace segue::config
