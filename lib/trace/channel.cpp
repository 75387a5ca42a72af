#include "lib/trace/channel.hpp"

#include "lib/base/format.hpp"

namespace segue::trace {
namespace {

constexpr std::array<char, 8> desk_magic{'S', 'E', 'G', 'U', 'E', 'T', 'R', 'C'};
constexpr std::uint32_t desk_version = 1;

}  // namespace

Result<Desk> Desk::create(const std::string& path, unsigned workers, bool has_ports) {
  const auto initialise = [&](Mapping& fresh) {
    return fresh.populate(0, sizeof(DeskTop)).map([&] {
      DeskTop& top = *fresh.at<DeskTop>();
      top.magic = desk_magic;
      top.version = desk_version;
      top.has_ports = has_ports;
    });
  };
  return Mapping::create(path, sizeof(DeskTop) + workers * sizeof(Lane), initialise)
      .map([](Mapping file) { return Desk(std::move(file)); });
}

Result<Desk> Desk::open(const std::string& path) {
  auto file = Mapping::open(path);
  if (!file) return tl::unexpected(file.error());
  const DeskTop& top = *file->at<DeskTop>();
  if (file->size() < sizeof top || top.magic != desk_magic || top.version != desk_version)
    return fail("{} is not of version {}; use the segue of the release that is running", path,
                desk_version);
  return Desk(std::move(*file));
}

}  // namespace segue::trace
