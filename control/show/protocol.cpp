#include "control/show/protocol.hpp"

#include <fcntl.h>
#include <nlohmann/json.hpp>

#include <algorithm>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::show {

std::string encode(const Request& request) {
  const Filter& filter = request.filter;
  Json line{{"show", request.topic->name}};
  if (filter.color) line["color"] = raw(*filter.color);
  if (filter.endpoint) line["endpoint"] = to_string(*filter.endpoint);
  if (filter.within) line["within"] = to_string(*filter.within);
  if (filter.vrf) line["vrf"] = escape(*filter.vrf);
  return line.dump() + "\n";
}

std::optional<Request> decode_request(std::string_view line) {
  try {
    const Json fields = Json::parse(line);
    const auto* topic = std::ranges::find(topics, fields.value("show", ""), &Topic::name);
    if (topic == topics.end()) return std::nullopt;
    Request request{*topic, {}};
    if (fields.contains("color")) request.filter.color = Color{fields.value("color", 0U)};
    if (fields.contains("vrf")) request.filter.vrf = fields.value("vrf", "");
    request.filter.endpoint = IpAddress::parse(fields.value("endpoint", ""));
    if (const auto within = InterfaceAddress::parse(fields.value("within", ""))) {
      request.filter.within = within->subnet();
    }
    return request;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

Result<SocketName> SocketName::in(const RunDir& run_dir) {
  Descriptor directory(open(run_dir.path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!directory) return tl::unexpected(error_text());
  return SocketName(std::move(directory));
}

std::string SocketName::path() const {
  return fmt::format("/proc/self/fd/{}/control.sock", directory_.get());
}

}  // namespace segue::show
