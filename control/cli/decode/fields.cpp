#include "control/cli/decode/fields.hpp"

#include "control/base/json.hpp"
#include "control/bgp/sr_policy/tunnel.hpp"
#include "control/policy/list_validity.hpp"
#include "lib/base/text.hpp"

namespace segue::decoder {
namespace {

using show::as_strings;
using show::or_null;

constexpr auto as_string = [](const auto& value) { return to_string(value); };

Json array_of(const auto& values, auto convert) {
  Json items = Json::array();
  for (const auto& value : values) items.push_back(convert(value));
  return items;
}

std::string lengths_of(const auto& shape) {
  return fmt::format("{}/{}/{}/{}", shape.block, shape.node, shape.function, shape.argument);
}

Json with_structure(Json item, const std::optional<SidStructure>& structure) {
  item["behavior"] = or_null(structure, [](const SidStructure& shape) { return shape.behavior; });
  item["structure"] = or_null(structure, lengths_of<SidStructure>);
  return item;
}

Json describe_segment(const Segment& segment) {
  return with_structure(
      {{"type", std::string(1, segment.type)},
       {"sid", or_null(segment.sid, as_string)},
       {"label", or_null(segment.label_word, [](std::uint32_t word) { return word >> 12; })},
       {"verify", segment.verify},
       {"algorithm", or_null(segment.algorithm, std::identity{})},
       {"addresses", as_strings(segment.addresses)},
       {"interfaces", segment.interfaces}},
      segment.structure);
}

Json describe_list(const SegmentList& list) {
  return {{"weight", raw(list.weight)},
          {"invalid", or_null(control::why_malformed(list), std::identity{})},
          {"segments", array_of(list.segments, describe_segment)},
          {"metrics", array_of(list.metrics, [](const Metric& each) {
             return Json{{"type", each.type}, {"value", each.value}};
           })}};
}

Json describe_binding(const BindingSid& binding) {
  return with_structure({{"sid", or_null(binding.sid, as_string)},
                         {"label", or_null(binding.label, std::identity{})},
                         {"specified_only", binding.specified_only},
                         {"drop_upon_invalid", binding.drop_upon_invalid}},
                        binding.structure);
}

Json describe_constituent(const Constituent& constituent) {
  return {{"color", raw(constituent.color)},
          {"weight", raw(constituent.weight)},
          {"forwarding_class", or_null(constituent.forwarding_class, raw<ForwardingClass>)},
          {"drop_if_invalid", constituent.drop_if_invalid}};
}

std::string community_name(std::uint32_t community) {
  return community == bgp::no_advertise ? "no-advertise"
                                        : fmt::format("{}:{}", community >> 16, community & 0xffff);
}

std::string router_id_text(std::uint32_t id) { return to_string(RouterId{id}); }

}  // namespace

Json describe(const bgp::Nlri& nlri, std::optional<bgp::PathId> path_id,
              const config::CodePoints& code_points) {
  Json item{{"family", to_string(bgp::family_of(nlri))}};
  item.update(std::visit(
      Overloaded{[](const Prefix& prefix) { return Json{{"prefix", to_string(prefix)}}; },
                 [](const bgp::PolicyNlri& path) {
                   return Json{{"color", raw(path.policy.color)},
                               {"endpoint", to_string(path.policy.endpoint)},
                               {"distinguisher", path.distinguisher}};
                 },
                 [](const bgp::VpnNlri& route) {
                   return Json{{"prefix", to_string(route.prefix)},
                               {"rd", to_string(route.distinguisher)},
                               {"label", route.label}};
                 },
                 [&](const bgp::LinkStateNlri& object) {
                   return bgp::ls::link_state_nlri(object, code_points);
                 }},
      nlri));
  if (path_id) item["path_id"] = raw(*path_id);
  return item;
}

Json describe(std::span<const ServiceSid> sids) {
  return array_of(sids, [](const ServiceSid& each) {
    const auto shape = each.structure.value_or(ServiceSid::Structure{});
    return Json{{"sid", to_string(each.sid)},
                {"behavior", each.behavior},
                {"structure", or_null(each.structure, lengths_of<ServiceSid::Structure>)},
                {"transposition_length", shape.transposition_length},
                {"transposition_offset", shape.transposition_offset}};
  });
}

Json describe_tunnel(ByteView attribute, const config::CodePoints& code_points) {
  const auto decoded = bgp::decode_tunnel(attribute, code_points);
  if (!decoded) return {{"malformed", decoded.error()}};
  const CandidatePath& path = decoded->path;
  return {{"kind", to_string(path.kind())},
          {"name", escape(path.name)},
          {"policy_name", escape(path.policy_name)},
          {"preference", path.preference},
          {"priority", path.priority},
          {"unknown", decoded->unsupported},
          {"binding_sids", array_of(path.binding_sids, describe_binding)},
          {"segment_lists", array_of(path.segment_lists, describe_list)},
          {"constituents", array_of(path.constituents, describe_constituent)}};
}

Json describe(const bgp::Attributes& attributes, const config::CodePoints& code_points) {
  Json item{{"origin", or_null(attributes.origin, as_string)},
            {"as_path", or_null(attributes.as_path, as_string)},
            {"med", or_null(attributes.med, std::identity{})},
            {"local_pref", or_null(attributes.local_pref, std::identity{})},
            {"originator_id", or_null(attributes.originator_id, router_id_text)},
            {"cluster_list", array_of(attributes.cluster_list, router_id_text)},
            {"communities", array_of(attributes.communities, community_name)},
            {"route_targets", Json::array()},
            {"colors", Json::array()},
            {"other_extended_communities", Json::array()},
            {"service_sids", describe(attributes.service_sids)},
            {"candidate_path",
             or_null(attributes.tunnel_encapsulation,
                     [&](const Bytes& value) { return describe_tunnel(value, code_points); })},
            {"link_state", or_null(attributes.link_state, [&](const Bytes& value) {
               return bgp::ls::link_state_tlvs(value, code_points);
             })}};
  for (const bgp::ExtendedCommunity each : attributes.extended_communities) {
    if (const auto target = each.route_target()) {
      item["route_targets"].push_back(to_string(*target));
    } else if (const auto color = each.color()) {
      item["colors"].push_back(
          {{"color", raw(color->color)}, {"color_only_type", raw(color->type)}});
    } else {
      item["other_extended_communities"].push_back(fmt::format("{:016x}", each.value));
    }
  }
  return item;
}

}  // namespace segue::decoder
