// Compares the burst stages, in each instruction set, with the scalar code that handles every case.

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "dataplane/pipeline/usid.hpp"
#include "dataplane/srv6_endpoint/srh.hpp"
#include "dataplane/test/router.hpp"

namespace segue::test {
namespace {

using dataplane::Burst;

constexpr unsigned edge_routes = 48;
const SidExtent usual_extent{4, 8};

Bytes with_tag(Bytes frame) {
  const Bytes tag = hex("8100 6007");
  frame.insert(frame.begin() + 12, tag.begin(), tag.end());
  return frame;
}

IpAddress edge_host(IpFamily family, std::size_t number) {
  return ip(family == IpFamily::ipv4 ? fmt::format("192.0.2.{}", number)
                                     : fmt::format("2001:db8:ed::{}", number));
}

/// In both VRFs, routes each edge_host() in another way: over lists of 0 to 7 SIDs, with each kind
/// of service SID or none, and to one neighbor, a tagged neighbor or several.
void install_edge_routes(Router& router) {
  router.apply(
      {ring::PutMultipath{{3}, {{neighbor(1)}, {neighbor(2), Weight{2}}, {{InterfaceId{2}, {}}}}}});
  const std::array<ring::TargetRole, 4> roles{{{},
                                               Service{own_sid(900)},
                                               Service{sid("fc00:0:900:e000::"), usual_extent},
                                               Service{sid("fc00:1:900:e000::"), usual_extent}}};
  for (unsigned i = 0; i < edge_routes; ++i) {
    const ring::NextHopId next_hop{std::array<std::uint32_t, 3>{0, 1, 3}[i % 3]};
    std::vector<Sid> sids(i / 4 % 8);
    for (unsigned n = 0; Sid & each : sids) each = sid(fmt::format("fc00:0:{}:{}::", 800 + i, ++n));
    const ring::Action action =
        sids.empty() ? ring::Action(next_hop)
                     : router.list(sids, i < 32 ? usual_extent : SidExtent{}, next_hop);
    for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
      for (const VrfId vrf : {default_vrf, VrfId{1}})
        router.route(to_string(Prefix::host(edge_host(family, i))), action, roles[i % 4], vrf);
    }
  }
}

/// Returns a valid packet to an edge_host(), with or without a tag.
Bytes edge_frame(std::mt19937& random) {
  const Bytes frame =
      Packet{.destination = edge_host(static_cast<IpFamily>(random() % 2), random() % edge_routes),
             .dscp = static_cast<std::uint8_t>(random() % 64),
             .source_port = static_cast<std::uint16_t>(random()),
             .payload = static_cast<std::uint16_t>(150 + random() % 100)}
          .frame();
  return random() % 2 == 0 ? with_tag(frame) : frame;
}

/// Returns an edge_frame() that is on its way to one of the local SIDs, or has just reached it.
Bytes core_frame(std::mt19937& random, unsigned sids) {
  Bytes frame = edge_frame(random);
  if (frame[12] == 0x81) frame.erase(frame.begin() + 12, frame.begin() + 16);
  std::vector<Sid> list(1 + random() % 4, own_sid(500));
  const auto active =
      static_cast<unsigned>(random() % 2 == 0 ? list.size() - 1 : random() % list.size());
  list[active] = own_sid(static_cast<unsigned>(1 + random() % sids));
  if (random() % 4 == 0) list[active].octets[6] = 5;  // A further uSID.
  frame = on_list(frame, list, active);
  frame[15] |= static_cast<std::uint8_t>(random() % 4 << 4);  // ECN.
  return frame;
}

struct Variant {
  config::InstructionSet set;
  Encapsulation mode;

  std::unique_ptr<Router> router() const {
    return std::make_unique<Router>(mode, 1500, 1500, nullptr, set);
  }
};

void for_each_variant(auto check) {
  for (const auto set : instruction_sets()) {
    for (const Encapsulation mode : {Encapsulation::full, Encapsulation::reduced}) {
      SCOPED_TRACE(fmt::format("{}, mode {}", config::instruction_set_names[raw(set)], raw(mode)));
      check(Variant{set, mode});
    }
  }
}

// A chain of mbufs takes the general code in every stage.
TEST(Stages, AMixedBurstComesOutAsTheSlowPathSendsEachPacket) {
  for_each_variant([](const Variant& variant) {
    const auto fast = variant.router();
    const auto slow = Variant{config::InstructionSet::plain, variant.mode}.router();
    unsigned sids = 0;
    for (Router* router : {fast.get(), slow.get()}) {
      sids = install_sids_and_routes(*router);
      install_edge_routes(*router);
    }
    std::mt19937 random(1);
    for (int round = 0; round < 60; ++round) {
      std::vector<rte_mbuf*> whole(round % 2 == 0 ? Burst::capacity
                                                  : 1 + random() % Burst::capacity);
      std::vector<Bytes> expected;
      for (rte_mbuf*& packet : whole) {
        const bool is_from_core = round % 3 == 0 || (round % 3 == 1 && random() % 2 == 0);
        const Bytes frame = is_from_core ? core_frame(random, sids) : edge_frame(random);
        packet = fast->pool.load(frame);
        std::ranges::move(frames_of(slow->send(frame, frame.size() - 9)),
                          std::back_inserter(expected));
      }
      // ICMP errors come after the burst's own packets.
      std::vector<Bytes> sent = frames_of(forward(fast->forwarder, whole));
      std::ranges::sort(sent);
      std::ranges::sort(expected);
      ASSERT_EQ(sent, expected) << "round " << round;
    }
    const auto &counted = fast->engine->stats(), &reference = slow->engine->stats();
    EXPECT_EQ(fast->forwarder.totals().drops, slow->forwarder.totals().drops);
    EXPECT_EQ(counted.worker(0).vlans[2].sent, reference.worker(0).vlans[2].sent);
    for (std::uint32_t slot = 0; slot < fast->engine->tables().lists.pool().high_water(); ++slot)
      EXPECT_EQ(counted.worker(0).lists[slot], reference.worker(0).lists[slot]);
    for (std::uint32_t slot = 0; slot < fast->engine->tables().targets.pool().high_water(); ++slot)
      EXPECT_EQ(counted.worker(0).local_sids[slot], reference.worker(0).local_sids[slot]);
  });
}

/// Runs the stages up to steer() on frames that came in on port 0.
struct SteeredBurst {
  SteeredBurst(const Router& router, const Variant& variant, const std::vector<Bytes>& frames)
      : mbufs(frames),
        outer{headend_source, 64, variant.mode},
        context{dataplane::stages_for(variant.set),
                router.engine->tables(),
                router.engine->interfaces(),
                outer,
                domain,
                router.engine->stats().header().probes,
                router.engine->stats().worker(0)} {
    const dataplane::Ingress ingress{context.interfaces[InterfaceId{0}].mac_word(), 0};
    load(burst, mbufs.all());
    admit(burst, PortId{0}, context);
    context.vector.parse(burst, ingress, burst.all());
    context.vector.route(burst, burst.all(), context.tables, *cache);
    context.vector.end_segments(burst, ingress, context, *cache);
    context.vector.steer(burst, context);
  }

  Mbufs mbufs;
  dataplane::OuterHeader outer;
  dataplane::Domain domain;
  dataplane::Context context;
  std::unique_ptr<dataplane::DestinationCache> cache =
      std::make_unique<dataplane::DestinationCache>();
  Burst burst;
};

TEST(Stages, NoEdgeTrafficIsLeftToTheSlowPath) {
  for_each_variant([](const Variant& variant) {
    const auto router = variant.router();
    router->apply({ring::PutNextHop{{1}, Adjacency{InterfaceId{2}, {}}}});
    install_edge_routes(*router);
    router->route("fc00:0:1::/48", ring::ToHost{},
                  LocalSid{.behavior = Behavior::end_dt46, .table = VrfId{1}});
    std::mt19937 random(2);
    for (int round = 0; round < 10; ++round) {
      std::vector<Bytes> frames(Burst::capacity);
      for (Bytes& frame : frames) {
        frame = edge_frame(random);
        if (frame[12] != 0x81) frame = on_list(frame, {own_sid(500), own_sid(1)}, 1);
      }
      SteeredBurst steered(*router, variant, frames);
      std::array<dataplane::Verdict, Burst::capacity> verdicts;
      EXPECT_EQ(steered.context.vector.rewrite(steered.burst, steered.context, verdicts.data()), 0);
    }
  });
}

void add_random_groups(Router& router, std::mt19937& random) {
  std::vector<ring::ListId> lists(max_branches);
  std::ranges::generate(lists, [&] { return router.list({own_sid(1)}); });
  for (std::uint32_t i = 0; i < edge_routes; ++i) {
    ring::AddGroup group{{i}, {}};
    for (std::uint32_t member = 0; member < (i == 0 ? max_branches : 1 + i % 17); ++member) {
      // Some groups have other groups as members.
      const ring::Action action =
          i >= 40 && member % 2 == 0 ? ring::Action(ring::GroupId{member}) : lists[member];
      group.members.push_back({action, static_cast<Weight>(1 + random() % 9), 64 * i + member});
    }
    router.apply({group});
    router.route(to_string(Prefix::host(edge_host(IpFamily::ipv4, i))), group.id);
  }
}

TEST(Stages, WeightedChoiceAgreesWithTheScalarVersion) {
  for_each_variant([](const Variant& variant) {
    const auto router = variant.router();
    std::mt19937 random(3);
    add_random_groups(*router, random);
    const dataplane::Tables& tables = router->engine->tables();
    for (int round = 0; round < 20; ++round) {
      std::vector<Bytes> frames(round % 2 == 0 ? Burst::capacity : 1 + random() % Burst::capacity);
      for (Bytes& frame : frames)
        frame = Packet{edge_host(IpFamily::ipv4, random() % (edge_routes + 4)), 0,
                       static_cast<std::uint16_t>(random())}
                    .frame();
      const SteeredBurst steered(*router, variant, frames);
      for (std::size_t i = 0; i < frames.size(); ++i) {
        dataplane::Action action =
            tables.fc_arrays[tables.fc_array_of(steered.burst.target[i])].entries[0];
        while (action.kind() == dataplane::Action::Kind::group)
          action = choose(&tables.groups[action.slot()], steered.burst.hash[i]);
        ASSERT_TRUE(steered.burst.action[i] == action) << "round " << round << ", packet " << i;
      }
    }
  });
}

TEST(ServicePacking, AppendsTheCsidIfTheBlockIsTheSameAndThereIsRoom) {
  const auto packed = [](const char* container, SidExtent used, SidExtent extent = usual_extent) {
    const auto result = Service{sid("fc00:0:9:e000::"), extent}.packed_into(sid(container), used);
    return result ? to_string(*result) : "no";
  };
  EXPECT_EQ(packed("fc00:0:1:2::", {4, 8}), "fc00:0:1:2:9:e000::");
  EXPECT_EQ(packed("fc00:0:1:2:3:4::", {4, 12}), "fc00:0:1:2:3:4:9:e000");
  EXPECT_EQ(packed("fc00:0:1:2:3:4:5:0", {4, 14}), "no");
  EXPECT_EQ(packed("fc00:1:1:2::", {4, 8}), "no");
  EXPECT_EQ(packed("fc00:0:9:2::", {6, 8}), "no");
  EXPECT_EQ(packed("fc00:0:1:2::", {}), "no");
  EXPECT_EQ(packed("fc00:0:1:2::", {4, 8}, {}), "no");
}

RC_GTEST_PROP(ServicePacking, TheVectorVersionAgreesWithTheScalarOne, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  const auto any_sid = [&] {
    const auto block = static_cast<std::uint8_t>(random() % 4 == 0 ? 1 + random() % 14 : 4);
    Service made{{}, {block, static_cast<std::uint8_t>(block + 1 + random() % (16 - block))}};
    for (unsigned i = 0; i < made.extent.end; ++i)
      made.sid.octets[i] =
          static_cast<std::uint8_t>(i < block && random() % 20 != 0 ? 0xfc : 1 + random() % 255);
    return made;
  };
  for (int round = 0; round < 50; ++round) {
    const auto [container, used] = any_sid();
    const Service service = any_sid();
    const std::optional<Sid> expected = service.packed_into(container, used);
    Sid packed = service.sid;
    RC_ASSERT(dataplane::pack_service(packed.octets.data(), service.extent, container, used) ==
              expected.has_value());
    RC_ASSERT(packed == expected.value_or(service.sid));
    RC_ASSERT(service.ends(packed));
  }
}

RC_GTEST_PROP(CsidShift, TheVectorVersionAgreesWithTheScalarOne, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  for (int round = 0; round < 50; ++round) {
    const unsigned block = 1 + static_cast<unsigned>(random() % 14);
    const unsigned csid = 1 + static_cast<unsigned>(random() % (15 - block));
    LocalSid local{.block_length = static_cast<std::uint8_t>(8 * block),
                   .csid_length = static_cast<std::uint8_t>(8 * csid)};
    local.add(Flavor::next_csid);
    Sid container{};
    std::generate_n(container.octets.begin(), random() % 17,
                    [&] { return static_cast<std::uint8_t>(random()); });
    std::array<std::uint8_t, dataplane::wire::ipv6_size> header{};
    dataplane::wire::store(&header[dataplane::wire::ipv6_destination], container);

    const std::optional<Sid> expected = dataplane::next_csid_of(header.data(), local);
    RC_ASSERT(dataplane::shift_csids(container, block, csid) == expected.has_value());
    RC_ASSERT(container == expected.value_or(container));
  }
}

}  // namespace
}  // namespace segue::test
