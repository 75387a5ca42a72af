// `segue top`: computes rates from the differences between readings of `show traffic`.

#include <unistd.h>

#include <thread>

#include "control/api/show/items.hpp"
#include "control/cli/common/commands.hpp"
#include "control/cli/common/instance.hpp"

namespace segue::cli {
namespace {

using segue::show::Json;
using Reading = std::map<std::string, Json>;  ///< By policy.

/// Adds packet and bit rates to `row`. A counter that has decreased was reset, so it counts from 0.
Json with_rates(Json row, const Json& now, const Json& before, double seconds) {
  const auto rate = [&](const char* field) {
    const auto count = now.at(field).get<std::uint64_t>();
    const auto earlier = before.is_null() ? 0 : before.at(field).get<std::uint64_t>();
    return static_cast<double>(count >= earlier ? count - earlier : count) / seconds;
  };
  row.update({{"packets_per_second", rate("packets")}, {"bits_per_second", 8 * rate("bytes")}});
  return row;
}

Json rates_of(const Json& policy, const Json& before, double seconds) {
  Json row = with_rates({{"color", policy.at("color")},
                         {"endpoint", policy.at("endpoint")},
                         {"name", policy.at("name")}},
                        policy, before, seconds);
  row["classes"] = Json::array();
  const Json earlier = before.is_null() ? Json::array() : before.at("classes");
  for (const Json& each : policy.at("classes")) {
    const auto same = std::find_if(earlier.begin(), earlier.end(), [&](const Json& other) {
      return other.at("class") == each.at("class");
    });
    Json rates = with_rates({{"class", each.at("class")}}, each,
                            same != earlier.end() ? *same : Json(), seconds);
    if (rates.at("packets_per_second") != 0) row["classes"].push_back(std::move(rates));
  }
  return row;
}

std::string with_si_prefix(double value) {
  std::string_view prefixes = " kMGT";
  for (; value >= 1000 && prefixes.size() > 1; value /= 1000) prefixes.remove_prefix(1);
  return fmt::format("{:.1f}{}", value, prefixes.front());
}

void print_rates(const std::vector<Json>& rows, std::size_t active) {
  constexpr std::string_view layout = "{:<11}{:<26}{:<7}{:>11}{:>11}  {}\n";
  const auto print = [&](const Json& rates, const std::string& color, const std::string& endpoint,
                         const std::string& index, const std::string& name) {
    fmt::print(layout, color, endpoint, index, with_si_prefix(rates.at("packets_per_second")),
               with_si_prefix(rates.at("bits_per_second")), name);
  };
  fmt::print("{}{} traffic\n", isatty(STDOUT_FILENO) != 0 ? "\x1b[H\x1b[2J" : "\n",
             counted(active, "policy carries", "policies carry"));
  fmt::print(layout, "Color", "Endpoint", "Class", "Packets/s", "Bits/s", "Name");
  for (const Json& row : rows) {
    print(row, row.at("color").dump(), row.at("endpoint"), "all", row.at("name"));
    for (const Json& each : row.at("classes")) print(each, "", "", each.at("class").dump(), "");
  }
}

}  // namespace

Result<> top(const RunDir& run_dir, const TopOptions& options, Format format) {
  using Seconds = std::chrono::duration<double>;
  Reading before;
  std::chrono::steady_clock::time_point then;
  for (std::uint64_t round = 0; round <= options.count.value_or(UINT64_MAX); ++round) {
    if (round != 0) std::this_thread::sleep_until(then + Seconds(options.interval_seconds));
    const auto now = std::chrono::steady_clock::now();
    const double seconds = Seconds(now - std::exchange(then, now)).count();
    auto items = ask_for_all(run_dir, {&show::traffic_topic, options.filter});
    if (!items) return tl::unexpected(items.error());

    Reading reading;
    std::vector<Json> rows;
    for (Json& item : *items) {
      const std::string key = show::fill("{} {}", item, "color", "endpoint");
      if (Json row = rates_of(item, before[key], seconds); row.at("packets_per_second") != 0)
        rows.push_back(std::move(row));
      reading[key] = std::move(item);
    }
    before = std::move(reading);
    if (round == 0) continue;

    const std::size_t active = rows.size();
    std::ranges::stable_sort(rows, std::greater{}, [](const Json& row) {
      return row.at("packets_per_second").get<double>();
    });
    rows.resize(std::min(active, options.policies));
    format == Format::json ? fmt::print("{}\n", Json(rows).dump()) : print_rates(rows, active);
    std::fflush(stdout);
  }
  return {};
}

}  // namespace segue::cli
