// Sample ring commands for tests.
#pragma once

#include "lib/ring/codec.hpp"
#include "lib/test/support.hpp"

namespace segue::test {

using Transaction = std::vector<ring::Command>;

inline std::vector<ring::Message> messages_of(const Transaction& transaction) {
  std::vector<ring::Message> messages;
  encode(transaction, messages);
  return messages;
}

inline Transaction one_of_each() {
  using namespace ring;
  return {PutNextHop{{1}, Adjacency{InterfaceId{3}, mac("02:00:00:00:00:01")}},
          PutNextHop{{2}, std::nullopt},
          AddList{{4}, {1}, std::vector(max_segments, sid("2001:db8::1"))},
          AddGroup{{5}, {{ListId{4}, Weight{0xffffffff}, 9}, {GroupId{6}, Weight{1}, 8}}},
          PutFcArray{{7}, {DropReason::too_big, NextHopId{1}, ListId{4}, GroupId{5}}},
          PutTarget{{8}, {7}},
          PutRoute{{prefix("2001:db8::/33")}, {8}},
          RemoveRoute{{prefix("10.0.0.0/7")}},
          PutMultipath{{3}, {{{InterfaceId{1}, mac("02:00:00:00:00:02")}, Weight{7}}, {}}},
          PutOnLink{{4}, InterfaceId{300}},
          PutInterface{InterfaceId{2}, ip("192.0.2.1"), ip("2001:db8::1")},
          AddList{{5}, {1}, {sid("2001:db8::1")}, true},
          PutTarget{{9}, {7}, LocalSid{Behavior::end_t, 9, 32, 16, VrfId{1000}}},
          PutTarget{{10}, {7}, Service{sid("2001:db8::d4")}},
          PutTarget{{11}, {7}, Service{sid("fc00:0:9:e000::"), {4, 8}}},
          AddList{{6}, {1}, {sid("fc00:0:1:2::")}, false, {4, 8}},
          PutRoute{{prefix("2001:db8::/33"), VrfId{1000}}, {8}},
          RemoveRoute{{prefix("10.0.0.0/7"), VrfId{1}}},
          AddFailover{{6}, {ListId{4}, GroupId{5}, DropReason::policy_invalid}},
          AddProbe{{4}, {Probing::Mode::echo, true, 5, 10, 3000, 77, sid("2001:db8::7")}, false},
          PutFcArray{
              {7}, {ToHost{}}, std::vector(forwarding_classes, Backup{GroupId{6}, NextHopId{1}})},
          PutBypass{InterfaceId{1}, FcArrayId{7}},
          PutBypass{InterfaceId{1}, std::nullopt},
          PutSettings{class_selector_table(), {{1, 0xffffffff}, 20, true}},
          StageRule{3,
                    4,
                    {{PortId{1}, 7, mac("02:00:00:00:00:01"), mac("02:00:00:00:00:02"),
                      prefix("10.0.0.0/8"), prefix("192.0.2.0/24"), 6, PortRange{1, 2},
                      PortRange{80, 80}, 46, false},
                     Pattern{Pattern::Subject::host, "*.example.com"},
                     ForwardingClass{7}},
                    TargetId{8}},
          StageRule{0, 0, {.drops = true}},
          PutClassifier{
              ClassifierSettings{
                  {{InterfaceClasses::Field::priority, class_selector_table(), {InterfaceId{1}}}},
                  {46},
                  64},
              4},
          PutClassifier{},
          Release{{Table::group, 5}},
          SyncPoint::forward};
}

}  // namespace segue::test
