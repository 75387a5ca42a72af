// The text output of `segue decode`.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <string>

namespace segue::decoder {

/// Formats a JSON object as indented lines, omitting fields that are null, false or empty.
std::string outline(const nlohmann::ordered_json& object, std::size_t indent = 0);

}  // namespace segue::decoder
