#pragma once

#include <nlohmann/json_fwd.hpp>

#include <string>

namespace segue::decoder {

/// An object as indented lines, without the fields that are null, false or empty.
std::string outline(const nlohmann::ordered_json& object, std::size_t indent = 0);

}  // namespace segue::decoder
