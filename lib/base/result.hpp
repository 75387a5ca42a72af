// The return type of operations that can fail.
#pragma once

#include <tl/expected.hpp>

#include <string>

namespace segue {

/// Either a value or an error message for the operator.
template <typename T = void>
using Result = tl::expected<T, std::string>;

}  // namespace segue
