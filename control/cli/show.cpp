#include <nlohmann/json.hpp>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "control/cli/commands.hpp"
#include "control/cli/listing.hpp"
#include "lib/base/format.hpp"

namespace segue::cli {
namespace {

using segue::show::Json;
using segue::show::Topic;

constexpr timeval patience{10, 0};

Result<Descriptor> ask(const RunDir& run_dir, const std::string& request) {
  const auto name = segue::show::SocketName::in(run_dir);
  if (!name) return tl::unexpected(name.error());
  sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
  name->path().copy(address.sun_path, sizeof address.sun_path - 1);
  Descriptor link(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    setsockopt(link.get(), SOL_SOCKET, option, &patience, sizeof patience);
  }
  if (connect(link.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 ||
      send(link.get(), request.data(), request.size(), MSG_NOSIGNAL) < 0) {
    return tl::unexpected(error_text());
  }
  return link;
}

/// Calls `take` with each line up to the empty one.
Result<> read_items(const Descriptor& link, auto take) {
  std::string pending;
  std::array<char, 65536> block{};
  while (true) {
    const ssize_t count = read(link.get(), block.data(), block.size());
    if (count == 0) return fail("the answer was cut short");
    if (count < 0) return fail("{}", errno == EAGAIN ? "it does not respond" : error_text());
    pending.append(block.data(), static_cast<std::size_t>(count));
    std::size_t start = 0;
    for (std::size_t end = 0; (end = pending.find('\n', start)) != std::string::npos;
         start = end + 1) {
      if (end == start) return {};
      take(std::string_view(pending).substr(start, end - start));
    }
    pending.erase(0, start);
  }
}

}  // namespace

Result<> show(const RunDir& run_dir, const show::Request& request, Format format) {
  const Topic& topic = *request.topic;
  const bool in_brackets = format == Format::json && topic.shape == Topic::Shape::list;
  std::size_t items = 0;
  JsonListing listing;
  const auto print = [&](std::string_view line) {
    if (format == Format::text) {
      fmt::print("{}", topic.render(Json::parse(line)));
    } else if (in_brackets) {
      listing.add(line);
    } else {
      fmt::print("{}\n", line);
    }
    ++items;
  };
  const auto answered = ask(run_dir, encode(request)).and_then([&](const Descriptor& link) {
    return read_items(link, print);
  });
  if (!answered) {
    return fail(
        "segue: no instance answers in {}: {}; start one with `segue run`, or give its "
        "node.run-dir with --run-dir",
        run_dir.path, answered.error());
  }
  if (in_brackets) listing.finish();
  if (format == Format::text && items == 0) fmt::print("No {} to show.\n", topic.name);
  return {};
}

}  // namespace segue::cli
