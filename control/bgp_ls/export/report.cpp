#include "control/bgp_ls/export/report.hpp"

#include <algorithm>

#include "control/bgp/codec/link_state_tlv.hpp"

namespace segue::control {
namespace {

namespace ls = bgp::ls;
using ls::Type;

constexpr std::uint8_t segment_routing = 9;
constexpr std::size_t longest_name = 255;

/// Packs flags into a two-octet field, starting at the most significant bit.
std::uint16_t flags(std::initializer_list<bool> bits) {
  unsigned field = 0;
  unsigned bit = 0x8000;
  for (const bool is_set : bits) {
    field |= is_set ? bit : 0;
    bit >>= 1;
  }
  return static_cast<std::uint16_t>(field);
}

class Report {
 public:
  Report(const PolicyTable& policies, const PolicyKey& key, const Candidate& candidate,
         Bytes& bytes)
      : policies_(policies),
        key_(key),
        policy_(*policies.find(key)),
        candidate_(candidate),
        path_(*candidate.path),
        is_leading_(&candidate == policy_.leading()),
        out_(bytes) {}

  void write(const config::CodePoints& code_points, Detail detail) {
    write_binding_label();
    write_state();
    write_name(Type::path_name, path_.name);
    if (path_.intent) tlv(Type::constraints, [&] { write_constraints(*path_.intent); });
    if (path_.intent && path_.segment_lists.empty())
      tlv(Type::segment_list, [&] { write_missing_list(); });
    for (const SegmentList& list : path_.segment_lists) {
      if (detail == Detail::full) tlv(Type::segment_list, [&] { write_list(list, code_points); });
    }
    write_binding_sids();
    write_name(Type::policy_name, path_.policy_name);
    write_constituents(code_points);
  }

 private:
  void tlv(Type type, auto body) { ls::write_tlv(out_, raw(type), body); }

  /// Writes a TLV whose type IANA has not assigned, with the enterprise number if the type is
  /// private.
  void unassigned_tlv(std::uint16_t type, const config::CodePoints& code_points, auto body) {
    ls::write_tlv(out_, type, [&] {
      if (type >= ls::first_private_type) out_.u32(code_points.enterprise);
      body();
    });
  }

  void write_state() {
    const bool evaluated = !candidate_.shutdown;
    const bool has_a_valid_branch =
        candidate_.valid || (evaluated && !policies_.validator().why_invalid(key_, path_));
    const bool from_a_controller = is_from_a_controller(candidate_.identity.origin);
    const bool carries_transit = is_leading_ && candidate_.valid && !policy_.binding_sids.empty();
    tlv(Type::path_state, [&] {
      out_.u8(policy_.settings.priority.value_or(path_.priority)).u8(0);
      out_.u16(flags({candidate_.shutdown, is_leading_,
                      &candidate_ == policies_.selector().backup(key_, policy_), evaluated,
                      has_a_valid_branch, path_.is_on_demand,
                      /*delegated*/ false, from_a_controller, path_.drops_upon_invalid(),
                      carries_transit, is_leading_ && !candidate_.valid}));
      out_.u32(path_.preference);
    });
  }

  /// Excluded nodes are not reported, because BGP-LS has no TLV for them.
  void write_constraints(const Intent& intent) {
    out_.u16(flags({/*SRv6*/ true})).u16(0).u32(0);
    const std::array masks{&intent.exclude_any, &intent.include_any, &intent.include_all};
    const auto words_in = [](const Affinity* mask) {
      return mask->is_empty() ? 0 : mask->members().back() / 32 + 1;
    };
    if (std::ranges::any_of(masks, words_in)) {
      tlv(Type::affinity_constraint, [&] {
        for (const Affinity* mask : masks) out_.u8(static_cast<std::uint8_t>(words_in(mask)));
        out_.u8(0);
        for (const Affinity* mask : masks) {
          for (const std::uint32_t word : std::span(mask->words).first(words_in(mask)))
            out_.u32(word);
        }
      });
    }
    if (!intent.excluded_srlgs.empty()) {
      tlv(Type::srlg_constraint, [&] {
        for (const std::uint32_t group : intent.excluded_srlgs) out_.u32(group);
      });
    }
    write_metric_constraint(intent.metric, true, intent.max_metric);
    constexpr std::uint8_t sid_count = 4;
    if (intent.max_sids != max_segments) write_metric_constraint(sid_count, false, intent.max_sids);
  }

  void write_metric_constraint(std::uint8_t type, bool is_minimized,
                               std::optional<std::uint32_t> bound) {
    tlv(Type::metric_constraint, [&] {
      out_.u8(type).u8(
          static_cast<std::uint8_t>(flags({is_minimized, false, false, bound.has_value()}) >> 8));
      out_.u16(0).u32(0).u32(bound.value_or(0));
    });
  }

  /// Writes the empty segment list of a dynamic path whose computation has failed or is pending.
  void write_missing_list() {
    const bool has_failed = policies_.srdb().find(key_.endpoint, *path_.intent) != nullptr;
    out_.u16(flags({/*SRv6*/ true, false, false, false, false, has_failed})).u16(0).u32(0).u32(1);
  }

  void write_name(Type type, std::string_view name) {
    if (name.empty()) return;
    tlv(type, [&] {
      for (const char octet : name.substr(0, longest_name))
        out_.u8(static_cast<std::uint8_t>(octet));
    });
  }

  /// An MPLS binding label is always reported as unavailable, because Segue forwards no MPLS.
  void write_binding_label() {
    const auto found = std::ranges::find_if(
        path_.binding_sids, [](const BindingSid& each) { return each.label.has_value(); });
    if (found == path_.binding_sids.end()) return;
    tlv(Type::binding_sid, [&] {
      out_.u16(flags({false, false, true})).u16(0).u32(0).u32(found->label.value_or(0) << 12);
    });
  }

  void write_binding_sids() {
    std::vector<Sid> others = is_leading_ ? policy_.binding_sids : std::vector<Sid>{};
    const bool is_dynamic =
        !others.empty() && policies_.bindings().find(others.front())->is_dynamic;
    for (const BindingSid& each : path_.binding_sids) {
      if (!names_a_sid(each)) continue;
      const Sid specified = each.sid.value_or(Sid{});
      const bool is_unavailable = policies_.bindings().why_invalid(key_, each).has_value();
      const auto bound =
          is_unavailable && is_dynamic ? others.begin() : std::ranges::find(others, specified);
      write_binding_sid(bound != others.end() ? std::optional(*bound) : std::nullopt, specified,
                        is_unavailable);
      if (bound != others.end()) others.erase(bound);
    }
    for (const Sid& sid : others) write_binding_sid(sid, {}, false);
  }

  void write_binding_sid(const std::optional<Sid>& bound, const Sid& specified,
                         bool is_unavailable) {
    tlv(Type::srv6_binding_sid, [&] {
      out_.u16(flags({bound.has_value(), is_unavailable, bound && is_unavailable})).u16(0);
      out_.bytes(bound.value_or(Sid{}).octets).bytes(specified.octets);
      if (bound) write_behavior(info(policies_.bindings().find(*bound)->behavior).code);
    });
  }

  void write_behavior(std::uint16_t code) {
    tlv(Type::behavior, [&] { out_.u16(code).u16(0); });
  }

  bool is_reachable(const Segment& segment) const {
    return segment.sid && policies_.underlay().resolve({segment.sid->address()}).is_reachable();
  }
  bool is_verified(const Segment& segment) const {
    return !segment.verify || (is_reachable(segment) && segment.status <= SegmentStatus::resolved);
  }
  bool is_resolved(const Segment& segment, const SegmentList& list) const {
    if (&segment == list.segments.data())
      return segment.sid && policies_.underlay().resolve(first_destination(list)).is_reachable();
    return segment.sid && segment.sid->address().is_routable();
  }

  void write_list(SegmentList list, const config::CodePoints& code_points) {
    const ProbeSession* session = policies_.probe_sessions().find(key_, list);
    // A list that is only the headend's own adjacency would otherwise be reported as empty.
    if (list.segments.empty() && list.local) list.segments = {{.sid = list.local->sids.back()}};
    const auto& segments = list.segments;
    const bool verified =
        !why_malformed({.segments = segments}) &&
        std::ranges::all_of(segments, [&](const Segment& each) { return is_verified(each); });
    out_.u16(flags({std::ranges::all_of(segments, &Segment::is_srv6), /*explicit*/ !path_.intent,
                    /*computed*/ true, verified,
                    !segments.empty() && is_resolved(segments.front(), list),
                    /*failed*/ false, /*one algorithm*/ false, /*one topology*/ false,
                    session != nullptr && session->why_invalid()}));
    out_.u16(0).u32(0).u32(raw(list.weight));
    for (const Segment& each : segments) tlv(Type::segment, [&] { write_segment(each, list); });
    constexpr std::uint8_t has_value = 0x10;
    for (const Metric& each : list.metrics) {
      tlv(Type::list_metric,
          [&] { out_.u8(each.type).u8(has_value).u16(0).u64(0).u32(each.value); });
    }
    if (session == nullptr) return;
    const auto& [state, history] = session->reading;
    unassigned_tlv(code_points.link_state_liveness, code_points, [&] {
      out_.u8(raw(state)).u8(raw(history.last_down_reason)).u16(0).u32(history.downs);
    });
  }

  void write_segment(const Segment& segment, const SegmentList& list) {
    const bool has_value = segment.sid || segment.label_word;
    const bool is_given = has_value && !path_.intent && segment.status != SegmentStatus::resolved;
    out_.u8(static_cast<std::uint8_t>(segment.type - 'A' + 1)).u8(0);
    out_.u16(flags({has_value, is_given, is_verified(segment), is_resolved(segment, list),
                    segment.algorithm.has_value()}));
    if (segment.is_srv6()) {
      out_.bytes(segment.sid.value_or(Sid{}).octets);
    } else {
      // The traffic class, bottom bit and TTL are reserved here (RFC 9857, section 5.7.1).
      out_.u32(segment.label_word.value_or(0) >> 12 << 12);
    }
    if (segment.type <= 'D' || segment.type == 'I') out_.u8(segment.algorithm.value_or(0));
    for (std::size_t i = 0; i < segment.addresses.size(); ++i) {
      out_.bytes(segment.addresses[i].bytes());
      if (i < segment.interfaces.size()) out_.u32(segment.interfaces[i]);
    }
    if (!segment.structure) return;
    const SidStructure& shape = *segment.structure;
    write_behavior(shape.behavior);
    tlv(Type::structure,
        [&] { out_.u8(shape.block).u8(shape.node).u8(shape.function).u8(shape.argument); });
  }

  /// The draft cannot express a default constituent, so the default is reported once for each
  /// forwarding class that it serves.
  void write_constituents(const config::CodePoints& code_points) {
    for (const Constituent& each : path_.constituents) {
      if (!each.is_default) write_constituent(each, each.forwarding_class, code_points);
      for (std::uint8_t i = 0; each.is_default && i < forwarding_classes; ++i) {
        if (std::ranges::count(path_.constituents, ForwardingClass{i},
                               &Constituent::forwarding_class) == 0) {
          write_constituent(each, ForwardingClass{i}, code_points);
        }
      }
    }
  }

  void write_constituent(const Constituent& constituent, std::optional<ForwardingClass> index,
                         const config::CodePoints& code_points) {
    unassigned_tlv(code_points.link_state_composite, code_points, [&] {
      out_.u32(0).u32(raw(constituent.color)).u32(raw(constituent.weight));
      if (index)
        unassigned_tlv(code_points.link_state_forwarding_class, code_points,
                       [&] { out_.u32(raw(*index)); });
    });
  }

  const PolicyTable& policies_;
  const PolicyKey& key_;
  const Policy& policy_;
  const Candidate& candidate_;
  const CandidatePath& path_;
  bool is_leading_;
  Writer out_;
};

}  // namespace

bgp::LinkStateNlri report_nlri(const config::Node& node, std::uint64_t instance,
                               const PolicyKey& key, const PathIdentity& identity) {
  bgp::LinkStateNlri nlri{ls::candidate_path_nlri, {}};
  Writer out(nlri.value);
  const auto tlv = [&](Type type, auto body) { ls::write_tlv(out, raw(type), body); };
  out.u8(segment_routing).u64(instance);
  tlv(Type::local_node, [&] {
    tlv(Type::asn, [&] { out.u32(node.asn); });
    tlv(Type::bgp_router_id, [&] { out.u32(raw(node.router_id)); });
    tlv(Type::ipv4_router_id, [&] { out.u32(raw(node.router_id)); });
    tlv(Type::ipv6_router_id, [&] { out.bytes(node.source_address.bytes()); });
  });
  const Originator& originator = identity.originator;
  const unsigned families =
      flags({key.endpoint.family == IpFamily::ipv6, originator.address.family == IpFamily::ipv6});
  tlv(Type::candidate_path, [&] {
    out.u8(raw(identity.origin)).u8(static_cast<std::uint8_t>(families >> 8)).u16(0);
    out.bytes(key.endpoint.bytes()).u32(raw(key.color));
    out.u32(originator.asn).bytes(originator.address.bytes()).u32(identity.discriminator);
  });
  return nlri;
}

Bytes report_attribute(const PolicyTable& policies, const PolicyKey& key,
                       const Candidate& candidate, const config::CodePoints& code_points,
                       Detail detail) {
  Bytes bytes;
  Report(policies, key, candidate, bytes).write(code_points, detail);
  return bytes;
}

}  // namespace segue::control
