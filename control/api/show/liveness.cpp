#include "control/api/show/liveness.hpp"

#include <fmt/chrono.h>

#include "control/api/show/items.hpp"
#include "control/headend.hpp"

namespace segue::show {
namespace {

Json describe_probe_session(const Source& source, const control::ProbeSession& session) {
  const Probing& probing = session.probing;
  const bool is_echo = probing.mode == Probing::Mode::echo;
  Json item{{"segments", as_strings(session.sids)},
            {"mode", is_echo ? "echo" : "s-bfd"},
            {"destination", to_string(probing.destination)},
            {"discriminator", is_echo ? Json() : Json(probing.discriminator)},
            {"interval_ms", probing.interval_ms},
            {"multiplier", probing.multiplier},
            {"policies", session.users.size()}};
  item.update(liveness_of(source, session));
  return item;
}

Cursor open_liveness(const Source& source, const Filter& /*filter*/) {
  return map_cursor(source.headend.policies().probe_sessions().all(),
                    [source](control::ProbeSessionId, const control::ProbeSession* session) {
                      return describe_probe_session(source, *session);
                    });
}

std::string render_liveness(const Json& item) {
  return fmt::format("Segment list <{}>: {}\n",
                     fmt::join(item.at("segments").get<std::vector<std::string>>(), ", "),
                     render_liveness_state(item)) +
         fill("  {} to {}, every {} ms x {}, for ", item, "mode", "destination", "interval_ms",
              "multiplier") +
         counted_field(item, "policies", "policy", "policies") +
         fmt::format("\n  {} sent, {} answered, down {}\n", counted_field(item, "sent", "probe"),
                     text(item.at("answered")), counted_field(item, "downs", "time"));
}

}  // namespace

Json liveness_of(const Source& source, const control::ProbeSession& session) {
  const auto* link = source.headend.dataplane();
  const auto [state, history] =
      (link != nullptr ? link->installer().counters().read_probe(session.id) : std::nullopt)
          .value_or(session.reading);
  const bool has_failed = history.downs != 0;
  return {{"state", to_string(state)},
          {"last_down_reason", has_failed ? Json(to_string(history.last_down_reason)) : Json()},
          {"last_down_at",
           has_failed ? Json(fmt::format("{:%FT%TZ}", fmt::gmtime(history.last_down))) : Json()},
          {"downs", history.downs},
          {"sent", history.sent},
          {"answered", history.answered}};
}

std::string render_liveness_state(const Json& item) {
  return text(item.at("state")) + fill_if("; last down at {}", item, "last_down_at") +
         fill_if(" ({})", item, "last_down_reason");
}

const Topic liveness_topic{"liveness", "Segment lists that are probed, and their state",
                           Topic::Shape::list, open_liveness, render_liveness};

}  // namespace segue::show
