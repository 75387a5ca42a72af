// Detects and converts the character encoding of a configuration file.
#pragma once

#include <string>
#include <string_view>

#include "lib/config/reader/document.hpp"

namespace segue::config {

/// Returns a file's text as UTF-8, without a byte-order mark. UTF-16 and UTF-32 are detected by
/// their byte-order mark, or by the zero octets of an ASCII first character. Any other file must be
/// UTF-8, except that its comments may use any code page.
tl::expected<std::string, Problem> as_utf8(std::string_view octets);

}  // namespace segue::config
