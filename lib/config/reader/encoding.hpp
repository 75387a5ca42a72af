#pragma once

#include <string>
#include <string_view>

#include "lib/config/reader/document.hpp"

namespace segue::config {

/// A file's text in UTF-8, with no byte-order mark. UTF-16 and UTF-32 are told by their mark, or by
/// the zeros of a first character in ASCII. Any other file is UTF-8, but for its comments, which
/// may be in any code page.
tl::expected<std::string, Problem> as_utf8(std::string_view octets);

}  // namespace segue::config
