// Tests of SID compression: packing a segment list into NEXT-CSID (uSID) containers.

#include "control/policy/compression.hpp"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <random>

#include "lib/test/support.hpp"

namespace segue::test {
namespace {

constexpr SidStructure micro{43, 32, 16, 0, 80};

Segment with_structure(std::string_view text, const SidStructure& structure = micro) {
  return {.sid = sid(text), .structure = structure};
}

std::string compressed(const std::vector<Segment>& segments, bool compress = true) {
  return fmt::format("{}", fmt::join(sids_to_send(segments, compress).sids, " "));
}

TEST(Compression, PacksARunAndLetsTheNextSidCloseIt) {
  const std::vector list{with_structure("fc00:0:1::"), with_structure("fc00:0:2::"),
                         with_structure("fc00:0:3:e000::", {20, 32, 16, 16, 0}),
                         with_structure("fc00:0:4::")};
  EXPECT_EQ(compressed(list), "fc00:0:1:2:3:e000:: fc00:0:4::");
  EXPECT_EQ(compressed(list, false), "fc00:0:1:: fc00:0:2:: fc00:0:3:e000:: fc00:0:4::");
}

TEST(Compression, SaysWhetherAServiceSidCanJoinTheLastContainer) {
  const auto container = [](const std::vector<Segment>& segments, bool compress = true) {
    return sids_to_send(segments, compress).container;
  };
  const Segment first = with_structure("fc00:0:1::");
  EXPECT_EQ(container({first}), (SidExtent{4, 6}));
  EXPECT_EQ(container({first, with_structure("fc00:0:2::")}), (SidExtent{4, 8}));
  EXPECT_EQ(container({first, with_structure("fc00:1:2::")}), (SidExtent{4, 6}));
  EXPECT_EQ(container({first}, false), SidExtent{});
  EXPECT_EQ(container({first, with_structure("fc00:0:3:e000::", {20, 32, 16, 16, 0})}),
            SidExtent{});
  EXPECT_EQ(container({first, {.sid = sid("fc00:0:2::")}}), SidExtent{});
  EXPECT_EQ(container({with_structure("fc00:0:10::", {43, 32, 12, 0, 84})}), SidExtent{});
  EXPECT_EQ(container({with_structure("fc00::")}), SidExtent{});
}

TEST(Compression, LeavesAloneWhatCannotOpenAContainer) {
  const auto after = [](const Segment& first) {
    return compressed({first, with_structure("fc00:0:2::")});
  };
  EXPECT_EQ(after({.sid = sid("fc00:0:1::")}), "fc00:0:1:: fc00:0:2::");
  EXPECT_EQ(after(with_structure("fc00:0:1::", {1, 32, 16, 0, 80})), "fc00:0:1:: fc00:0:2::");
  EXPECT_EQ(after(with_structure("fc00:0:1::", {43, 32, 16, 16, 0})), "fc00:0:1:: fc00:0:2::");
  EXPECT_EQ(after(with_structure("fc00:0:1::", {43, 0, 48, 0, 80})), "fc00:0:1:: fc00:0:2::");
  EXPECT_EQ(after(with_structure("fc00:0:1::", {43, 255, 255, 255, 255})), "fc00:0:1:: fc00:0:2::");
  EXPECT_EQ(after(with_structure("fc00:0:1::9")), "fc00:0:1::9 fc00:0:2::");
}

TEST(Compression, LeavesAloneWhatCannotJoinAContainer) {
  const auto before = [](const Segment& second) {
    return compressed({with_structure("fc00:0:1::"), second});
  };
  EXPECT_EQ(before(with_structure("fc00:1:2::")), "fc00:0:1:: fc00:1:2::");
  EXPECT_EQ(before(with_structure("fc00:0:0:2::", {43, 48, 16, 0, 64})), "fc00:0:1:: fc00:0:0:2::");
  EXPECT_EQ(before(with_structure("fc00::")), "fc00:0:1:: fc00::");
  EXPECT_EQ(before(with_structure("fc00:0:2::9")), "fc00:0:1:: fc00:0:2::9");
  EXPECT_EQ(before(with_structure("fc00:0:2::9", {20, 32, 16, 16, 0})), "fc00:0:1:: fc00:0:2::9");
}

RC_GTEST_PROP(Compression, ShiftingTheContainersVisitsTheOriginalSids, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  const auto block = static_cast<std::uint8_t>(8 + random() % 41);
  std::vector<Segment> list(1 + random() % max_segments);
  for (Segment& segment : list) {
    const auto length = static_cast<std::uint8_t>(random() % 2 == 0 ? 16 : 1 + random() % 32);
    const AddressBits csid = 1 + random() % ((std::uint64_t{1} << length) - 1);
    const AddressBits prefix = AddressBits{random() % 8 == 0 ? 0xfdU : 0xfcU} << 120;
    segment = {.sid = Sid{octets_of(prefix | csid << (128 - block - length))},
               .structure = SidStructure{43, block, length, 0,
                                         static_cast<std::uint8_t>(128 - block - length)}};
  }
  auto next = list.begin();
  for (const Sid& container : sids_to_send(list, true).sids) {
    for (AddressBits address = container.address().value(), argument = 1; argument != 0; ++next) {
      RC_ASSERT(next != list.end());
      const unsigned own = block + next->structure->node;
      RC_ASSERT(common_bits(address, next->sid->address().value()) >= own);
      argument = address << own;
      address = address >> (128 - block) << (128 - block) | argument >> block;
    }
  }
  RC_ASSERT(next == list.end());
}

}  // namespace
}  // namespace segue::test
