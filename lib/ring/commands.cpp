#include "lib/ring/commands.hpp"

#include "lib/base/format.hpp"

namespace segue::ring {

std::string to_string(const Refusal& refusal) {
  struct Wording {
    std::string_view table;
    std::string_view limit;
  };
  constexpr std::array<Wording, object_tables + 1> wordings{{
      {"next hop", "max-segment-lists"},
      {"segment list", "max-segment-lists"},
      {"weighted group", "max-policies"},
      {"policy", "max-policies"},
      {"route target", "max-policies"},
      {"route", "max-routes"},
  }};
  const auto [table, limit] = wordings[raw(refusal.table)];
  switch (refusal.cause) {
    case Refusal::Cause::unknown_id: return fmt::format("it needs a {} that is missing", table);
    case Refusal::Cause::id_in_use: return fmt::format("its {} id is in use", table);
    case Refusal::Cause::table_full:
      return fmt::format("the {} table is full; raise dataplane.{}", table, limit);
    case Refusal::Cause::malformed: break;
  }
  return "the transaction is malformed";
}

}  // namespace segue::ring
