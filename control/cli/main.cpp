#include <CLI/CLI.hpp>

#include "control/cli/commands.hpp"
#include "lib/base/format.hpp"

namespace segue::cli {
namespace {

constexpr int usage_error = 2;

Result<> check(const std::string& file, config::Role role) {
  return config::load(file, role).map([&](const config::Config&) { fmt::print("{}: ok\n", file); });
}

template <typename T>
T parse_option(const std::string& option, const std::string& text, const char* expected) {
  const auto value = T::parse(text);
  if (!value) throw CLI::ValidationError(option, std::string("expected ") + expected);
  return *value;
}

void add_filters(CLI::App& show, show::Filter& filter) {
  CLI::App& policy = *show.get_subcommand("policy");
  policy.add_option_function<std::uint32_t>(
      "--color", [&](std::uint32_t color) { filter.color = Color{color}; }, "Only this color");
  policy.add_option_function<std::string>(
      "--endpoint",
      [&](const std::string& text) {
        filter.endpoint = parse_option<IpAddress>("--endpoint", text, "an IP address");
      },
      "Only this endpoint");
  show.get_subcommand("route")->add_option_function<std::string>(
      "--within",
      [&](const std::string& text) {
        filter.within = parse_option<InterfaceAddress>("--within", text, "a prefix").subnet();
      },
      "Only this prefix and those inside it");
  show.get_subcommand("rule")->add_option("--name", filter.name, "Only that of this name");
  for (const char* topic : {"route", "interface", "neighbor"}) {
    show.get_subcommand(topic)->add_option("--vrf", filter.vrf, "Only this VRF");
  }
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
  command.add_option("--config", options.config_file,
                     "Judge as the headend with this configuration");
  command.add_option("--as", options.fragment, "The input is only this part of an UPDATE")
      ->check(CLI::IsMember(fragment_names()));
}

int dispatch(int argc, char** argv) {
  CLI::App app("An SRv6 headend that takes per-flow SR Policies over BGP.", "segue");
  app.set_version_flag("--version", "segue " SEGUE_VERSION);
  app.require_subcommand(1)->fallthrough();
  RunDir run_dir;
  app.add_option("--run-dir", run_dir.path, "The node.run-dir of the instance to ask")
      ->capture_default_str();

  std::string file;
  const auto with_file = [&](const char* name, const char* help) {
    CLI::App* command = app.add_subcommand(name, help)->fallthrough(false);
    command->add_option("FILE", file, "A TOML file")->required();
    return command;
  };
  const CLI::App* run_command = with_file("run", "Run a headend in the foreground");
  const CLI::App* check_command = with_file("check", "Check a headend's configuration");
  const CLI::App* reload_command =
      app.add_subcommand("reload", "Have a running headend read its file again");
  CLI::App* announce_command = with_file("announce", "Advertise policies and routes over BGP");
  bool only_check = false;
  announce_command->add_flag("--check", only_check, "Only check the file");

  bool json = false;
  CLI::App* collect_command =
      with_file("collect", "Print the policy state that peers report in BGP-LS");
  CollectOptions collect_options;
  add_options(*collect_command, collect_options);
  CLI::App* decode_command =
      app.add_subcommand("decode", "Explain BGP messages, and what a headend would make of them");
  DecodeOptions decode_options;
  add_options(*decode_command->fallthrough(false), decode_options);
  for (CLI::App* command : {collect_command, decode_command})
    command->add_flag("--json", json, "Print JSON");

  CLI::App* show_command = app.add_subcommand("show", "Show the state of a running headend");
  show::Request request;
  for (const show::Topic* topic : show::topics) {
    show_command->add_subcommand(std::string(topic->name), std::string(topic->help))
        ->callback([&request, topic] { request.topic = topic; })
        ->add_flag("--json", json, "Print JSON");
  }
  show_command->require_subcommand(1)->add_flag("--json", json, "Print JSON");
  add_filters(*show_command, request.filter);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : usage_error;
  }
  const Format format = json ? Format::json : Format::text;
  const Result<> outcome = [&] {
    if (*run_command) return run(file);
    if (*check_command) return check(file, config::Role::headend);
    if (*reload_command) return reload(run_dir);
    if (*announce_command)
      return only_check ? check(file, config::Role::announcer) : announce(file);
    if (*collect_command) return collect(file, collect_options, format);
    if (*decode_command) return decode(decode_options, format);
    return show(run_dir, request, format);
  }();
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
