// The subcommands of `segue`. If one returns an error, main() prints it unchanged and exits with
// status 1.
#pragma once

#include <string>
#include <vector>

#include "control/api/socket/protocol.hpp"

namespace segue::cli {

/// Runs a headend in the foreground until SIGTERM or SIGINT. Under systemd, a headend that cannot
/// start exits with EX_CONFIG, so that systemd does not restart the unit.
Result<> run(const std::string& file);

/// Creates the network namespaces that a file's VRFs need for their TAPs.
Result<> make_namespaces(const std::string& file);

/// Makes a running headend reload its configuration file, as SIGHUP does.
Result<> reload(const RunDir& run_dir);

/// Advertises a file's policies and routes until SIGTERM or SIGINT. SIGHUP reloads the file.
Result<> announce(const std::string& file);

enum class Format : std::uint8_t { text, json };

struct CollectOptions {
  bool once = false;  ///< Wait for End-of-RIB from every peer, print all paths, and exit.
  unsigned timeout_seconds = 60;
};

/// Prints the candidate paths that a file's peers report in BGP-LS.
Result<> collect(const std::string& file, const CollectOptions& options, Format format);

/// Returns the values of `decode --as`: the parts of an UPDATE that can be decoded on their own.
std::vector<std::string> fragment_names();

struct DecodeOptions {
  /// Hex digits, or the name of one file. If empty, standard input is read.
  std::vector<std::string> input;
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

/// Prints the running configuration, or the part under a dotted key, with passwords hidden.
Result<> show_config(const RunDir& run_dir, const std::string& key, Format format);

/// Prints state changes until interrupted, or until `count` events have been printed.
Result<> events(const RunDir& run_dir, std::optional<std::uint64_t> count);

struct TopOptions {
  show::Filter filter;
  double interval_seconds = 1;
  std::optional<std::uint64_t> count;
  std::size_t policies = 20;
};

Result<> top(const RunDir& run_dir, const TopOptions& options, Format format);

/// The packet that `segue explain` builds. It has the fields that a classifier rule can match.
struct PacketOptions {
  std::string interface;
  Match match;
  std::string payload;
  std::string host;
  std::uint16_t length = 0;  ///< Pad the IP packet to this many octets.
  std::uint8_t hop_limit = 64;
  std::uint8_t priority = 0;
  std::uint32_t flow_label = 0;
};

Result<> explain_packet(const RunDir& run_dir, const PacketOptions& options, Format format);

/// The filter and the limits of `segue trace` and `segue capture`.
struct RecordOptions {
  std::string interface;
  Match match;
  std::optional<std::uint64_t> count;
  std::optional<double> timeout_seconds;
};

Result<> trace_packets(const RunDir& run_dir, const RecordOptions& options, Format format);

/// Writes pcapng to `file`, or to standard output if `file` is "-".
Result<> capture(const RunDir& run_dir, const RecordOptions& options, const std::string& file);

/// Checks that this machine can run a configuration. It reads /proc and /sys under `root`.
Result<> doctor(const std::string& file, const std::string& root, Format format);

Result<> demo(const std::string& capture_file);

}  // namespace segue::cli
