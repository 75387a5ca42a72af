// The command-line options of `show`, `top`, `events` and `reload`.

#include "control/cli/options.hpp"

namespace segue::cli {
namespace {

void add_policy_filter(CLI::App& command, show::Filter& filter, const std::string& help_prefix) {
  command.add_option_function<std::uint32_t>(
      "--color", [&](std::uint32_t color) { filter.color = Color{color}; },
      help_prefix + " this color");
  add_parsed(command, "--endpoint", filter.endpoint, IpAddress::parse, "an IP address",
             help_prefix + " this endpoint");
}

void add_filters(CLI::App& command, ShowOptions& options) {
  show::Filter& filter = options.request.filter;
  for (const char* topic : {"policy", "traffic"})
    add_policy_filter(*command.get_subcommand(topic), filter, "Only");
  const auto subnet = [](const std::string& text) {
    const auto given = InterfaceAddress::parse(text);
    return given ? std::optional(given->subnet()) : std::nullopt;
  };
  add_parsed(*command.get_subcommand("route"), "--within", filter.within, subnet, "a prefix",
             "Only this prefix and those inside it");
  command.get_subcommand("rule")->add_option("--name", filter.name, "Only the rule with this name");
  for (const char* topic : {"route", "interface", "neighbor"})
    command.get_subcommand(topic)->add_option("--vrf", filter.vrf, "Only this VRF");

  CLI::App& topology = *command.get_subcommand("topology");
  add_policy_filter(topology, filter, "Mark the path of the policy with");
  topology.get_option("--color")->needs("--endpoint");
  topology.get_option("--endpoint")->needs("--color");
  topology.add_flag("--dot", options.as_graphviz, "Print it for Graphviz")->excludes("--json");
}

void add_show(CLI::App& app, Invocation& call) {
  CLI::App& command =
      *app.add_subcommand("show", "Show the state of a running headend")->require_subcommand(1);
  call.add_json(command);
  const auto options = std::make_shared<ShowOptions>();
  for (const show::Topic* topic : show::topics) {
    CLI::App& each = call.add(command, std::string(topic->name), std::string(topic->help),
                              [&call, options, topic] {
                                options->request.topic = topic;
                                return show(call.run_dir, *options, call.format);
                              });
    call.add_json(each);
    if (topic->shape != show::Topic::Shape::list) continue;
    each.add_option("--where", options->conditions, "Only items whose JSON has FIELD=VALUE")
        ->allow_extra_args(false)
        ->check([](const std::string& text) {
          return text.find('=') == std::string::npos ? "expected FIELD=VALUE" : "";
        });
  }
  add_filters(command, *options);

  const auto key = std::make_shared<std::string>();
  CLI::App& config =
      call.add(command, "config", "The configuration that is in force",
               [&call, key] { return show_config(call.run_dir, *key, call.format); });
  config.add_option("KEY", *key, "Only what is under this key, such as bgp.peer");
  call.add_json(config);
}

}  // namespace

void add_state_commands(CLI::App& app, Invocation& call) {
  call.add(app, "reload", "Have a running headend read its file again",
           [&call] { return reload(call.run_dir); });
  add_show(app, call);

  const auto options = std::make_shared<TopOptions>();
  CLI::App& rates = call.add(app, "top", "Show the busiest policies and their classes",
                             [&call, options] { return top(call.run_dir, *options, call.format); });
  add_policy_filter(rates, options->filter, "Only");
  rates.add_option("--interval", options->interval_seconds, "Seconds between readings")
      ->capture_default_str()
      ->check(CLI::Range(0.1, 3600.0));
  rates.add_option("--policies", options->policies, "How many to show")->capture_default_str();
  rates.add_option("--count", options->count, "End after this many readings")
      ->check(CLI::PositiveNumber);
  call.add_json(rates);

  const auto count = std::make_shared<std::optional<std::uint64_t>>();
  call.add(app, "events", "Print changes of state as JSON lines",
           [&call, count] { return events(call.run_dir, *count); })
      .add_option("--count", *count, "End after this many")
      ->check(CLI::PositiveNumber);
}

}  // namespace segue::cli
