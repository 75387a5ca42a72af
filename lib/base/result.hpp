#pragma once

#include <tl/expected.hpp>

#include <string>

namespace segue {

/// A value, or a sentence that tells an operator what went wrong.
template <typename T = void>
using Result = tl::expected<T, std::string>;

}  // namespace segue
