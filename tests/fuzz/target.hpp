// The interface of a fuzz target, and helpers for reading inputs. A target reports a bug by
// throwing or by triggering a sanitizer. All state that an input can change is created afresh for
// each input, so that the input alone reproduces a finding.
#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "lib/base/fingerprint.hpp"
#include "lib/test/support.hpp"

namespace segue::fuzz {

struct Target {
  std::string_view name;
  void (*run)(ByteView input);
  std::vector<Bytes> (*seeds)();
};

// These targets fuzz stateless decoders.
extern const Target bgp_message_target;
extern const Target link_state_target;
extern const Target capture_target;
extern const Target netlink_message_target;
extern const Target ring_message_target;
extern const Target config_target;

// Each of these starts a headend, an engine or both.
extern const Target bgp_target;
extern const Target decode_target;
extern const Target packet_target;
extern const Target ring_target;
extern const Target netlink_target;
extern const Target reload_target;
extern const Target control_socket_target;
extern const Target c_api_target;

inline void require(bool condition, const char* what) {
  if (!condition) throw std::logic_error(what);
}

/// Reads a two-octet length and then that many octets, or all the remaining octets if there are
/// fewer. An input that the fuzzer has truncated or spliced therefore stays usable.
inline ByteView take_sized(Reader& in) {
  const std::size_t length = in.u16();
  return in.take(std::min(length, in.remaining()));
}

inline void put_sized(Writer& out, ByteView octets) {
  out.with_length(2, [&] { out.bytes(octets); });
}

/// Returns whether the text is free of control characters other than newlines.
inline bool is_plain_text(std::string_view text) {
  return std::ranges::none_of(
      text, [](unsigned char each) { return (each < ' ' && each != '\n') || each == 0x7f; });
}

/// Returns true for about one input in `count`. The choice depends only on the input's content, so
/// it is the same in every run.
inline bool is_one_in(unsigned count, ByteView input) { return fingerprint(input) % count == 0; }

inline Bytes octets_of(std::string_view text) { return {text.begin(), text.end()}; }

/// The parent of the run directories. On a disk, creating one would take most of a run's time.
inline const std::string memory_file_system = "/dev/shm";

}  // namespace segue::fuzz
