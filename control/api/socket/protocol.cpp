#include "control/api/socket/protocol.hpp"

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

/// The request key that holds a trace record, in hex. The name is part of the protocol and must not
/// change: after an upgrade, a newer CLI may talk to an older daemon that is still running.
constexpr const char* trace_record_key = "passage";

sockaddr_un unix_address(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  return address;
}

/// Calls `on_line` with each line of a response, up to the empty line that ends the response.
Result<> read_items(const Descriptor& connection, const auto& on_line) {
  std::string pending;
  std::array<char, 65536> block{};
  while (true) {
    const ssize_t count = read(connection.get(), block.data(), block.size());
    if (count == 0) return fail("the answer was cut short");
    if (count < 0) return fail("{}", errno == EAGAIN ? "it does not respond" : error_text());
    pending.append(block.data(), static_cast<std::size_t>(count));
    std::size_t start = 0;
    for (std::size_t end = 0; (end = pending.find('\n', start)) != std::string::npos;
         start = end + 1) {
      if (end == start) return {};
      on_line(std::string_view(pending).substr(start, end - start));
    }
    pending.erase(0, start);
  }
}

}  // namespace

std::string encode(const Request& request) {
  const Filter& filter = request.filter;
  Json line{{"show", request.topic->name}};
  if (request.encoding == Encoding::text) line["text"] = true;
  if (filter.color) line["color"] = raw(*filter.color);
  if (filter.endpoint) line["endpoint"] = to_string(*filter.endpoint);
  if (filter.within) line["within"] = to_string(*filter.within);
  if (filter.vrf) line["vrf"] = escape(*filter.vrf);
  if (filter.name) line["name"] = to_hex(Bytes(filter.name->begin(), filter.name->end()));
  if (filter.trace_record)
    line[trace_record_key] = to_hex(
        std::bit_cast<std::array<std::uint8_t, sizeof(trace::TraceRecord)>>(*filter.trace_record));
  return line.dump() + "\n";
}

std::optional<Request> decode_request(std::string_view line) {
  try {
    const Json fields = Json::parse(line);
    if (const auto octets = from_hex(fields.value(trace_record_key, ""));
        octets && octets->size() == sizeof(trace::TraceRecord)) {
      Request request{&trace_record_topic, {}};
      request.filter.trace_record = std::make_shared<const trace::TraceRecord>(
          std::bit_cast<trace::TraceRecord>(Reader(*octets).array<sizeof(trace::TraceRecord)>()));
      return request;
    }
    const auto* topic = std::ranges::find(topics, fields.value("show", ""), &Topic::name);
    if (topic == topics.end()) return std::nullopt;
    Request request{*topic, {}};
    if (fields.value("text", false) && request.topic->list != nullptr)
      request.encoding = Encoding::text;
    if (fields.contains("color")) request.filter.color = Color{fields.value("color", 0U)};
    if (fields.contains("vrf")) request.filter.vrf = fields.value("vrf", "");
    if (const auto name = from_hex(fields.value("name", "-")))
      request.filter.name.emplace(name->begin(), name->end());
    request.filter.endpoint = IpAddress::parse(fields.value("endpoint", ""));
    if (const auto within = InterfaceAddress::parse(fields.value("within", ""))) {
      request.filter.within = within->subnet();
    }
    return request;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

Result<SocketName> SocketName::in(const RunDir& run_dir, std::string_view process) {
  Descriptor directory(open(run_dir.path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!directory) return tl::unexpected(error_text());
  return SocketName(std::move(directory), process);
}

std::string SocketName::path() const {
  return fmt::format("/proc/self/fd/{}/{}.sock", directory_.get(), process_);
}

Result<Descriptor> SocketName::listen() const {
  const sockaddr_un address = unix_address(path());
  unlink(address.sun_path);
  Descriptor listener(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  // Linux creates the socket file with the socket's mode, so set the mode before bind().
  if (fchmod(listener.get(), 0600) != 0 ||
      bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::listen(listener.get(), SOMAXCONN) != 0) {
    return tl::unexpected(error_text());
  }
  return listener;
}

Result<> SocketName::ask(std::string_view request, std::chrono::seconds timeout,
                         const std::function<void(std::string_view)>& on_line) const {
  const sockaddr_un address = unix_address(path());
  const Descriptor connection(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval limit{timeout.count(), 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    setsockopt(connection.get(), SOL_SOCKET, option, &limit, sizeof limit);
  if (connect(connection.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      send(connection.get(), request.data(), request.size(), MSG_NOSIGNAL) < 0) {
    return tl::unexpected(error_text());
  }
  return read_items(connection, on_line);
}

std::string encode_outcome(const Result<>& outcome) {
  if (outcome) return "\n";
  return Json{{"error", outcome.error()}}.dump(-1, ' ', true, Json::error_handler_t::replace) +
         "\n\n";
}

Result<Result<>> ask_to_reload(const RunDir& run_dir, std::string_view process,
                               std::chrono::seconds timeout) {
  Result<> outcome;
  const auto answered = SocketName::in(run_dir, process).and_then([&](const SocketName& name) {
    return name.ask(reload_request, timeout, [&](std::string_view line) {
      const Json item = Json::parse(line, nullptr, false);
      const bool is_well_formed = item.contains("error") && item["error"].is_string();
      outcome = tl::unexpected(is_well_formed ? item["error"].get<std::string>()
                                              : "the answer is malformed");
    });
  });
  if (!answered) return tl::unexpected(answered.error());
  return Result<Result<>>(tl::in_place, outcome);
}

}  // namespace segue::show
