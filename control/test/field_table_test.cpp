#include "control/reload/field_table.hpp"

#include <gmock/gmock.h>

#include <optional>

namespace segue::test {
namespace {

namespace reload = control::reload;

struct Fields {
  int fixed = 0;
  std::optional<int> free{};
  std::array<int, 3> several{};
};

// Versions::table() makes the same assertion, so a table with a missing or extra row does not
// compile.
static_assert(reload::has_field_count<Fields, 3>);
static_assert(!reload::has_field_count<Fields, 2> && !reload::has_field_count<Fields, 4>);

TEST(FieldTable, NamesOnlyTheFixedFieldsThatDiffer) {
  const auto keys_for = [](const auto& running, const auto& wanted) {
    reload::Keys keys;
    reload::Versions<Fields>::of(running, wanted, keys)
        .table(reload::needs_restart("fixed", &Fields::fixed), reload::read_on_use(&Fields::free),
               reload::needs_restart("several", &Fields::several));
    return keys;
  };
  EXPECT_THAT(keys_for(Fields{}, Fields{0, 7}), testing::IsEmpty());
  EXPECT_THAT(keys_for(Fields{}, Fields{1, 7, {0, 0, 1}}),
              testing::ElementsAre("fixed", "several"));
  EXPECT_THAT(keys_for(std::vector<Fields>(3), std::vector<Fields>{{}, {1}, {2}}),
              testing::ElementsAre("fixed"));
}

}  // namespace
}  // namespace segue::test
