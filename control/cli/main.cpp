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
  for (const char* topic : {"route", "interface", "neighbor"}) {
    show.get_subcommand(topic)->add_option("--vrf", filter.vrf, "Only this VRF");
  }
}

int dispatch(int argc, char** argv) {
  CLI::App app("An SRv6 headend that takes per-flow SR Policies over BGP.", "segue");
  app.set_version_flag("--version", "segue " SEGUE_VERSION);
  app.require_subcommand(1)->fallthrough();
  RunDir run_dir;
  app.add_option("--run-dir", run_dir.path, "The node.run-dir of the instance to show")
      ->capture_default_str();

  std::string file;
  const auto with_file = [&](const char* name, const char* help) {
    CLI::App* command = app.add_subcommand(name, help)->fallthrough(false);
    command->add_option("FILE", file, "A TOML file")->required();
    return command;
  };
  const CLI::App* run_command = with_file("run", "Run a headend in the foreground");
  const CLI::App* check_command = with_file("check", "Check a headend's configuration");
  CLI::App* announce_command = with_file("announce", "Advertise policies and routes over BGP");
  bool only_check = false;
  announce_command->add_flag("--check", only_check, "Only check the file");

  CLI::App* show_command = app.add_subcommand("show", "Show the state of a running headend");
  show::Request request;
  bool json = false;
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
  const Result<> outcome = [&] {
    if (*run_command) return run(file);
    if (*check_command) return check(file, config::Role::headend);
    if (*announce_command)
      return only_check ? check(file, config::Role::announcer) : announce(file);
    return show(run_dir, request, json ? Format::json : Format::text);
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
