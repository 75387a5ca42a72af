// Fuzzes configuration files: the parser (target `config`), and starting or reloading a headend
// with the result (target `reload`).

#include "control/headend.hpp"
#include "control/reload/restart_keys.hpp"
#include "lib/config/reader/load.hpp"
#include "tests/fuzz/samples.hpp"

namespace segue::fuzz {
namespace {

Result<config::Config> read_file_as(config::Role role, ByteView input) {
  auto config = config::from_text(std::string(input.begin(), input.end()), "fuzz.toml", role,
                                  config::PatternCheck::skip);
  require(config || (!config.error().empty() && is_plain_text(config.error())),
          "an error is empty, or has a control character");
  return config;
}

/// The input's first octet selects the role (headend or announcer), and the rest is the file.
void read_a_file(ByteView input) {
  Reader in(input);
  const bool is_headend = in.u8() % 2 == 0;
  std::ignore =
      read_file_as(is_headend ? config::Role::headend : config::Role::announcer, in.rest());
}

std::vector<Bytes> config_seeds() {
  std::vector<Bytes> seeds;
  const std::vector<std::string> texts = small_config_texts();
  for (const std::string& text : texts) {
    const bool is_headend = read_file_as(config::Role::headend, octets_of(text)).has_value();
    if (!is_headend) test::must(read_file_as(config::Role::announcer, octets_of(text)));
    Writer(seeds.emplace_back()).u8(is_headend ? 0 : 1).bytes(octets_of(text));
  }
  // One seed is a file in UTF-16.
  Writer out(seeds.emplace_back(Bytes{0, 0xfe, 0xff}));
  for (const char each : texts.front()) out.u16(static_cast<std::uint8_t>(each));
  return seeds;
}

/// Finishes the headend's work, and returns whether each configured policy is valid and whether
/// each configured route has a best path.
std::vector<bool> settled_state(control::Headend& headend, const config::Config& config) {
  while (headend.work()) continue;
  std::vector<bool> state;
  for (const config::Policy& each : config.policies) {
    const control::Policy* policy = headend.policies().find(each.key);
    state.push_back(policy != nullptr && policy->active() != nullptr);
  }
  for (const config::Route& each : config.routes)
    state.push_back(headend.routes().find({each.prefix, each.vrf})->best != nullptr);
  return state;
}

/// A headend must be able to start with any file that the parser accepts. Reloading to that file
/// must give the same state as starting with it.
void reload_a_file(ByteView input) {
  const auto wanted = read_file_as(config::Role::headend, input);
  if (!wanted) return;
  control::Headend fresh(*wanted);
  const auto expected = settled_state(fresh, *wanted);

  config::Config running = sample_config(Rules::plain);
  control::Headend headend(running);
  if (!check_reloadable(headend, *wanted)) return;
  settled_state(headend, running);
  // If the liveness settings change, the states may differ: across a reload, a valid list stays
  // valid while its first probe is in flight.
  const bool has_same_liveness = running.liveness == wanted->liveness;
  headend.reconfigure(std::exchange(running, *wanted));
  require(settled_state(headend, running) == expected || !has_same_liveness,
          "a reload leads elsewhere than a start");
}

std::vector<Bytes> reload_seeds() {
  std::vector<Bytes> seeds{octets_of(sample_config_text(Rules::none)),
                           octets_of(sample_config_text(Rules::with_patterns))};
  for (const std::string& each : small_config_texts()) seeds.push_back(octets_of(each));
  return seeds;
}

}  // namespace

const Target config_target{"config", read_a_file, config_seeds};
const Target reload_target{"reload", reload_a_file, reload_seeds};

}  // namespace segue::fuzz
