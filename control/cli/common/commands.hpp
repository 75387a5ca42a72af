// The subcommands of `segue`. main() prints an error as it is, and exits with status 1.
#pragma once

#include <string>
#include <vector>

#include "control/api/socket/protocol.hpp"

namespace segue::cli {

/// Runs a headend in the foreground until SIGTERM or SIGINT.
/// Under systemd, one that cannot start ends the process with EX_CONFIG, which the units do not
/// retry.
Result<> run(const std::string& file);

/// Makes the network namespaces that a file's VRFs need for their TAPs.
Result<> make_namespaces(const std::string& file);

/// Has a running headend read its file again, as SIGHUP does.
Result<> reload(const RunDir& run_dir);

/// Advertises a file's policies and routes until SIGTERM or SIGINT. SIGHUP reads it again.
Result<> announce(const std::string& file);

enum class Format : std::uint8_t { text, json };

struct CollectOptions {
  bool once = false;  ///< Print all the paths when every peer has sent its own, and end.
  unsigned timeout_seconds = 60;
};

/// Prints the candidate paths that a file's peers report in BGP-LS.
Result<> collect(const std::string& file, const CollectOptions& options, Format format);

/// What the input of decode() may be, other than whole messages.
std::vector<std::string> fragment_names();

struct DecodeOptions {
  std::vector<std::string> input;  ///< Hex digits, or one file. With none, standard input is read.
  std::string config_file;
  std::string fragment;
  bool add_path = false;
};

Result<> decode(const DecodeOptions& options, Format format);

struct ShowOptions {
  show::Request request;
  std::vector<std::string> conditions;  ///< Each is FIELD=VALUE.
  bool as_graphviz = false;
};

Result<> show(const RunDir& run_dir, const ShowOptions& options, Format format);

/// The running configuration, or the part under a dotted key, without its secrets.
Result<> show_config(const RunDir& run_dir, const std::string& key, Format format);

/// Prints changes of state until it is stopped, or has printed that many.
Result<> events(const RunDir& run_dir, std::optional<std::uint64_t> count);

struct TopOptions {
  show::Filter filter;
  double interval_seconds = 1;
  std::optional<std::uint64_t> count;
  std::size_t policies = 20;
};

Result<> top(const RunDir& run_dir, const TopOptions& options, Format format);

/// What `explain` is to take for a packet. Its fields are those that a rule can ask about.
struct PacketOptions {
  std::string interface;
  Match match;
  std::string payload;
  std::string host;
  std::uint16_t length = 0;  ///< Of the IP packet, if that is to be padded.
  std::uint8_t hop_limit = 64;
  std::uint8_t priority = 0;
  std::uint32_t flow_label = 0;
};

Result<> explain_packet(const RunDir& run_dir, const PacketOptions& options, Format format);

struct RecordOptions {
  std::string interface;
  Match match;
  std::optional<std::uint64_t> count;
  std::optional<double> timeout_seconds;
};

Result<> trace_packets(const RunDir& run_dir, const RecordOptions& options, Format format);

/// Writes pcapng to a file, or with "-" to standard output.
Result<> capture(const RunDir& run_dir, const RecordOptions& options, const std::string& file);

/// Checks the machine against a file. It reads /proc and /sys under `root`.
Result<> doctor(const std::string& file, const std::string& root, Format format);

Result<> demo(const std::string& capture_file);

}  // namespace segue::cli
