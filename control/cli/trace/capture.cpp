// `segue capture`. libpcap can read pcapng but not write it, so this file has its own writer. The
// format is in draft-ietf-opsawg-pcapng.

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "control/cli/common/instance.hpp"
#include "control/cli/trace/trace_client.hpp"
#include "lib/base/format.hpp"

namespace segue::cli {
namespace {

/// Writes pcapng in big-endian byte order, which the format allows.
class Pcapng {
 public:
  explicit Pcapng(std::FILE* file) : file_(file) {}

  bool begin(const std::vector<show::Json>& ports) {
    bool is_written =
        block(0x0a0d0d0a, [](Writer& out) { out.u32(0x1a2b3c4d).u16(1).u16(0).u64(~0ULL); });
    for (const show::Json& port : ports) {
      is_written &= block(1, [&](Writer& out) {
        constexpr std::uint16_t ethernet = 1;
        const auto name = port.at("name").get<std::string>();
        out.u16(ethernet).u16(0).u32(sizeof(trace::Sample::octets));
        option(out, /*name*/ 2, Bytes(name.begin(), name.end()));
        option(out, /*resolution*/ 9, Bytes{9});
        option(out, 0, {});
      });
    }
    return is_written;
  }

  bool add(const trace::Sample& sample) {
    return block(6, [&](Writer& out) {
      const ByteView content = sample.content();
      out.u32(raw(sample.port))
          .u64(sample.time)
          .u32(static_cast<std::uint32_t>(content.size()))
          .u32(sample.size);
      padded(out, content);
      option(
          out, /*direction*/ 2,
          Bytes{0, 0, 0,
                sample.kind == trace::Sample::Kind::received ? std::uint8_t{1} : std::uint8_t{2}});
      option(out, 0, {});
    });
  }

 private:
  static void padded(Writer& out, ByteView octets) {
    out.bytes(octets).bytes(Bytes(round_up(octets.size(), 4) - octets.size()));
  }
  static void option(Writer& out, std::uint16_t code, ByteView value) {
    padded(out.u16(code).u16(static_cast<std::uint16_t>(value.size())), value);
  }

  bool block(std::uint32_t type, const std::function<void(Writer&)>& write_body) {
    Bytes body;
    Writer inner(body);
    write_body(inner);
    const auto size = static_cast<std::uint32_t>(body.size() + 12);
    Bytes whole;
    Writer(whole).u32(type).u32(size).bytes(body).u32(size);
    return std::fwrite(whole.data(), whole.size(), 1, file_) == 1;
  }

  std::FILE* file_;
};

}  // namespace

Result<> capture(const RunDir& run_dir, const RecordOptions& options, const std::string& file) {
  const auto ports = ask_for_all(run_dir, {&show::port_topic, {}});
  if (!ports) return tl::unexpected(ports.error());
  trace::TraceFilter filter{trace::TraceFilter::Kind::frames};
  if (!options.interface.empty()) {
    const auto location = locate_interface(run_dir, options.interface);
    if (!location) return tl::unexpected(location.error());
    if (location->vlan != 0) return fail("segue: that is a VLAN; name its port");
    filter.match.port = location->port;
  }
  const auto client = TraceClient::begin(run_dir, "trace");
  if (!client) return tl::unexpected(client.error());

  // The capture holds other people's traffic, so a new file is readable only by its owner.
  const int fd = file == "-" ? dup(STDOUT_FILENO)
                             : open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> out(fd >= 0 ? fdopen(fd, "w") : nullptr,
                                                            std::fclose);
  const auto check = [&](bool is_written) {
    return is_written ? Result<>() : fail("segue: cannot write {}: {}", file, error_text());
  };
  Pcapng writer(out.get());
  return check(out && writer.begin(*ports))
      .and_then([&] {
        return client->record(filter, options, [&](const trace::Sample& sample) {
          return check(writer.add(sample));
        });
      })
      .and_then([&] { return check(std::fflush(out.get()) == 0); });
}

}  // namespace segue::cli
