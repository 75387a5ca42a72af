// Helpers that define the command line. Parsing only records the action of the chosen subcommand,
// and main() runs that action afterwards.
#pragma once

#include <CLI/CLI.hpp>

#include "control/cli/common/commands.hpp"

namespace segue::cli {

class Invocation : Pinned {
 public:
  /// Adds a subcommand. `perform` runs only after the whole command line has parsed successfully.
  CLI::App& add(CLI::App& parent, const std::string& name, const std::string& help,
                std::function<Result<>()> perform) {
    return *parent.add_subcommand(name, help)->callback([this, perform = std::move(perform)] {
      action = perform;
    });
  }

  void add_json(CLI::App& command) {
    command.add_flag_callback("--json", [this] { format = Format::json; }, "Print JSON");
  }

  RunDir run_dir;
  Format format = Format::text;
  std::function<Result<>()> action;
};

/// Adds an option whose value is converted by `parse`. If `parse` returns nullopt, the error
/// message says what was `expected`.
template <typename Field, typename Parse>
CLI::Option* add_parsed(CLI::App& command, const std::string& name, Field& field, Parse parse,
                        const std::string& expected, const std::string& help) {
  const auto take = [=, &field](const std::string& text) {
    field = parse(text);
    if (!field) throw CLI::ValidationError(name, "expected " + expected);
  };
  return command.add_option_function<std::string>(name, take, help);
}

/// These functions add the subcommands that talk to a running headend.
void add_state_commands(CLI::App& app, Invocation& call);
void add_packet_commands(CLI::App& app, Invocation& call);

}  // namespace segue::cli
