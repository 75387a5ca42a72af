#pragma once

#include <string>
#include <string_view>

#include "lib/base/result.hpp"

namespace segue::config {

/// A file's text in UTF-8, with no byte-order mark. UTF-16 and UTF-32 are told by their mark, or by
/// the zeros of a first character in ASCII. In any other file, an octet that is no part of a UTF-8
/// character is taken for Latin-1.
Result<std::string> as_utf8(std::string_view octets);

}  // namespace segue::config
