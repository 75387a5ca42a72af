// A test double for a NIC: it matches rte_flow patterns against the raw frame, and marks mbufs. It
// takes the least convenient behavior that the API allows or that a known driver has.
#pragma once

#include <rte_flow.h>

#include <list>
#include <random>

#include "dataplane/offload/flow_device.hpp"
#include "lib/test/support.hpp"

namespace segue::test {

class FlowDouble : public dataplane::FlowDevice {
 public:
  struct Quirks {
    std::uint32_t priorities = 1000;
    bool needs_fate_action = false;
    /// If false, the device ignores any field that has a partial mask.
    bool has_masks = true;
    /// The percentage of flows that pass validate() and then fail in create().
    unsigned refusal_percent = 0;
    bool fails_to_destroy = false;
    bool ignores_ipv4_protocol = false;  ///< The device ignores the protocol field of an IPv4 item.
    bool has_one_input_set = false;      ///< Flows with the same layers must have the same masks.
  };

  explicit FlowDouble(const Quirks& quirks) : quirks_(quirks) {}

  Result<> validate(const rte_flow_attr& attributes, const rte_flow_item*,
                    const rte_flow_action* actions) override {
    if (attributes.ingress == 0 || attributes.priority >= quirks_.priorities)
      return fail("no such priority");
    if (quirks_.needs_fate_action && actions[0].type == RTE_FLOW_ACTION_TYPE_MARK &&
        actions[1].type == RTE_FLOW_ACTION_TYPE_END)
      return fail("no fate action is found");
    return {};
  }

  Result<rte_flow*> create(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                           const rte_flow_action* actions) override {
    if (auto valid = validate(attributes, pattern, actions); !valid)
      return tl::unexpected(valid.error());
    if (random_() % 100 < quirks_.refusal_percent) return fail("no room");
    Flow& flow =
        flows_.emplace_back(Flow{attributes.priority, static_cast<std::uint32_t>(random_())});
    for (; pattern->type != RTE_FLOW_ITEM_TYPE_END; ++pattern)
      flow.layers.push_back(layer_of(*pattern));
    const auto conflicts = [&](const Flow& other) {
      return std::ranges::equal(flow.layers, other.layers, {}, &Layer::type, &Layer::type) &&
             !std::ranges::equal(flow.layers, other.layers, {}, &Layer::mask, &Layer::mask);
    };
    if (quirks_.has_one_input_set && std::ranges::any_of(flows_, conflicts)) {
      flows_.pop_back();
      return fail("conflict with the first rule's input set");
    }
    for (; actions->type != RTE_FLOW_ACTION_TYPE_END; ++actions) {
      if (actions->type == RTE_FLOW_ACTION_TYPE_MARK)
        flow.mark = static_cast<const rte_flow_action_mark*>(actions->conf)->id;
      if (actions->type == RTE_FLOW_ACTION_TYPE_QUEUE)
        flow.queue = static_cast<const rte_flow_action_queue*>(actions->conf)->index;
    }
    return reinterpret_cast<rte_flow*>(&flow);
  }

  Result<> destroy(rte_flow* flow) override {
    if (quirks_.fails_to_destroy) return fail("busy");
    flows_.remove_if([&](Flow& each) { return reinterpret_cast<rte_flow*>(&each) == flow; });
    return {};
  }

  /// Applies the best matching flow to the packet, and returns the packet's queue. Among flows of
  /// equal priority, the winner is arbitrary.
  unsigned receive(rte_mbuf& packet) const {
    const ByteView frame(rte_pktmbuf_mtod(&packet, std::uint8_t*), packet.data_len);
    const Flow* best = nullptr;
    for (const Flow& flow : flows_) {
      if ((best == nullptr || std::pair(flow.priority, flow.tie_breaker) <
                                  std::pair(best->priority, best->tie_breaker)) &&
          matches(flow, frame))
        best = &flow;
    }
    if (best == nullptr) return 0;
    if (best->mark) {
      packet.ol_flags |= RTE_MBUF_F_RX_FDIR | RTE_MBUF_F_RX_FDIR_ID;
      packet.hash.fdir.hi = *best->mark & 0xffffff;
    }
    return best->queue;
  }

  std::size_t size() const { return flows_.size(); }

 private:
  struct Layer {
    rte_flow_item_type type;
    Bytes spec;
    Bytes mask;
  };

  struct Flow {
    std::uint32_t priority;
    std::uint32_t tie_breaker;
    std::vector<Layer> layers{};
    std::optional<std::uint32_t> mark{};
    unsigned queue = 0;
  };

  Layer layer_of(const rte_flow_item& item) const {
    using Fields = std::vector<std::pair<unsigned, unsigned>>;
    const std::map<rte_flow_item_type, std::pair<std::size_t, Fields>> known{
        {RTE_FLOW_ITEM_TYPE_ETH, {14, {}}},
        {RTE_FLOW_ITEM_TYPE_VLAN, {4, {}}},
        {RTE_FLOW_ITEM_TYPE_IPV4, {20, {{1, 1}, {12, 4}, {16, 4}}}},
        {RTE_FLOW_ITEM_TYPE_IPV6, {40, {{8, 16}, {24, 16}}}},
        {RTE_FLOW_ITEM_TYPE_TCP, {20, {{0, 2}, {2, 2}}}},
        {RTE_FLOW_ITEM_TYPE_UDP, {8, {{0, 2}, {2, 2}}}}};
    const auto& [size, fields] = known.at(item.type);
    Layer layer{item.type, Bytes(size), Bytes(size)};
    if (item.spec == nullptr) return layer;
    std::memcpy(layer.spec.data(), item.spec, size);
    std::memcpy(layer.mask.data(), item.mask, size);
    if (quirks_.ignores_ipv4_protocol && item.type == RTE_FLOW_ITEM_TYPE_IPV4) layer.mask[9] = 0;
    for (const auto& [offset, length] : quirks_.has_masks ? Fields{} : fields) {
      const auto field = std::span(layer.mask).subspan(offset, length);
      if (std::ranges::count(field, 0xff) != length) std::ranges::fill(field, 0);
    }
    return layer;
  }

  /// Skips a VLAN tag that the pattern does not name, is unaware of IPv4 options and IPv6 extension
  /// headers, and assumes that every fragment starts with port numbers.
  static bool matches(const Flow& flow, ByteView frame) {
    std::size_t offset = 0;
    unsigned next = 0;
    const auto word_before = [&] { return frame[offset - 2] << 8U | frame[offset - 1]; };
    for (const Layer& layer : flow.layers) {
      if (next == 0x8100 && layer.type != RTE_FLOW_ITEM_TYPE_VLAN) {
        offset += 4;
        next = word_before();
      }
      if (next != code_of(layer.type) || offset + layer.spec.size() > frame.size()) return false;
      const ByteView header = frame.subspan(offset, layer.spec.size());
      for (std::size_t i = 0; i < header.size(); ++i) {
        if (((header[i] ^ layer.spec[i]) & layer.mask[i]) != 0) return false;
      }
      offset += header.size();
      next = word_before();
      if (layer.type == RTE_FLOW_ITEM_TYPE_IPV4) next = header[9];
      if (layer.type == RTE_FLOW_ITEM_TYPE_IPV6) next = header[6];
    }
    return true;
  }

  /// Returns the EtherType or IP protocol number by which the previous header identifies this
  /// layer.
  static unsigned code_of(rte_flow_item_type type) {
    switch (type) {
      case RTE_FLOW_ITEM_TYPE_VLAN: return 0x8100;
      case RTE_FLOW_ITEM_TYPE_IPV4: return 0x0800;
      case RTE_FLOW_ITEM_TYPE_IPV6: return 0x86dd;
      case RTE_FLOW_ITEM_TYPE_TCP: return 6;
      case RTE_FLOW_ITEM_TYPE_UDP: return 17;
      default: return 0;
    }
  }

  Quirks quirks_;
  std::list<Flow> flows_;
  std::mt19937 random_{1};
};

}  // namespace segue::test
