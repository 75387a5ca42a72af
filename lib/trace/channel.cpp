#include "lib/trace/channel.hpp"

#include "lib/base/format.hpp"

namespace segue::trace {
namespace {

constexpr std::array<char, 8> channel_magic{'S', 'E', 'G', 'U', 'E', 'T', 'R', 'C'};
constexpr std::uint32_t channel_version = 1;

}  // namespace

Result<TraceChannel> TraceChannel::create(const std::string& path, unsigned workers,
                                          bool has_ports) {
  const auto initialise = [&](Mapping& fresh) {
    return fresh.populate(0, sizeof(ChannelHeader)).map([&] {
      ChannelHeader& header = *fresh.at<ChannelHeader>();
      header.magic = channel_magic;
      header.version = channel_version;
      header.has_ports = has_ports;
    });
  };
  return Mapping::create(path, sizeof(ChannelHeader) + workers * sizeof(WorkerRing), initialise)
      .map([](Mapping file) { return TraceChannel(std::move(file)); });
}

Result<TraceChannel> TraceChannel::open(const std::string& path) {
  auto file = Mapping::open(path);
  if (!file) return tl::unexpected(file.error());
  const ChannelHeader& header = *file->at<ChannelHeader>();
  if (file->size() < sizeof header || header.magic != channel_magic ||
      header.version != channel_version)
    return fail("{} is not of version {}; use the segue of the release that is running", path,
                channel_version);
  return TraceChannel(std::move(*file));
}

}  // namespace segue::trace
