#include "control/cli/options.hpp"
#include "lib/base/format.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

constexpr int usage_error = 2;

Result<> check(const std::string& file, config::Role role) {
  return config::load(file, role).and_then([&](const config::Config& config) -> Result<> {
    using enum config::Notice::Kind;
    if (std::string faults = describe_notices(config, file, cannot_work); !faults.empty())
      return tl::unexpected(std::move(faults));
    if (const std::string hints = describe_notices(config, file, suggestion); !hints.empty())
      fmt::print(stderr, "{}\n", hints);
    fmt::print("{}: ok\n", file);
    return {};
  });
}

void add_options(CLI::App& command, CollectOptions& options) {
  CLI::Option* once = command.add_flag(
      "--once", options.once, "Print all the paths when the peers have sent them, and end");
  command.add_option("--timeout", options.timeout_seconds, "Seconds to wait for that")
      ->capture_default_str()
      ->needs(once);
}

void add_options(CLI::App& command, DecodeOptions& options) {
  command.add_option("INPUT", options.input,
                     "Hex digits, a file of them or a capture; by default, standard input");
  command.add_flag("--add-path", options.add_path,
                   "NLRI have path identifiers, if no OPEN in the input says otherwise");
  command.add_option("--config", options.config_file,
                     "Evaluate as the headend with this configuration");
  command.add_option("--as", options.fragment, "The input is only this part of an UPDATE")
      ->check(CLI::IsMember(fragment_names()));
}

int dispatch(int argc, char** argv) {
  CLI::App app("An SRv6 headend that takes per-flow SR Policies over BGP.", "segue");
  app.set_version_flag("--version", "segue " SEGUE_VERSION);
  app.require_subcommand(1)->fallthrough();
  Invocation call;
  app.add_option("--run-dir", call.run_dir.path, "The node.run-dir of the instance to ask")
      ->capture_default_str();

  std::string file;
  const auto with_file = [&](const char* name, const char* help,
                             std::function<Result<>()> perform) -> CLI::App& {
    CLI::App& command = *call.add(app, name, help, std::move(perform)).fallthrough(false);
    command.add_option("FILE", file, "A TOML file")->required();
    return command;
  };
  with_file("run", "Run a headend in the foreground", [&] { return run(file); });
  with_file("check", "Check a headend's configuration",
            [&] { return check(file, config::Role::headend); });
  with_file("make-namespaces", "Make the network namespaces of a headend's VRFs",
            [&] { return make_namespaces(file); });

  std::string root = "/";
  CLI::App& doctor_command =
      with_file("doctor", "Check this machine against a headend's configuration",
                [&] { return doctor(file, root, call.format); });
  doctor_command.add_option("--root", root, "Read proc/ and sys/ in this folder")
      ->check(CLI::ExistingDirectory);

  add_state_commands(app, call);
  add_packet_commands(app, call);

  bool only_check = false;
  with_file("announce", "Advertise policies and routes over BGP", [&] {
    return only_check ? check(file, config::Role::announcer) : announce(file);
  }).add_flag("--check", only_check, "Only check the file");

  CollectOptions collect_options;
  CLI::App& collect_command =
      with_file("collect", "Print the policy state that peers report in BGP-LS",
                [&] { return collect(file, collect_options, call.format); });
  add_options(collect_command, collect_options);

  DecodeOptions decode_options;
  CLI::App& decode_command =
      call.add(app, "decode", "Explain BGP messages, and what a headend would make of them",
               [&] { return decode(decode_options, call.format); });
  add_options(*decode_command.fallthrough(false), decode_options);
  for (CLI::App* command : {&doctor_command, &collect_command, &decode_command})
    call.add_json(*command);

  std::string capture_file = "demo.pcap";
  call.add(app, "demo", "Start a headend, announce a policy to it, and show where packets go",
           [&] { return demo(capture_file); })
      .fallthrough(false)
      ->add_option("PCAP", capture_file, "Where to write the packets")
      ->capture_default_str();

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : usage_error;
  }
  const Result<> outcome = call.action();
  if (outcome) return EXIT_SUCCESS;
  fmt::print(stderr, "{}\n", outcome.error());
  return EXIT_FAILURE;
}

}  // namespace
}  // namespace segue::cli

int main(int argc, char** argv) {
  try {
    return segue::cli::dispatch(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "segue: %s\n", error.what());
    return EXIT_FAILURE;
  }
}
