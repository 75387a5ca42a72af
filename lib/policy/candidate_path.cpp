#include "lib/policy/candidate_path.hpp"

#include <algorithm>
#include <bitset>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/utility.hpp"

namespace segue {
namespace {

tl::unexpected<std::string> violates_condition(int condition, std::string_view cause) {
  return tl::unexpected(malformed(condition, cause));
}

Result<> check_constituents(const std::vector<Constituent>& constituents, Color parent,
                            bool is_local) {
  const bool per_flow = constituents.front().forwarding_class.has_value();
  std::set<Color> colors;
  std::bitset<forwarding_classes> classes;
  for (const Constituent& constituent : constituents) {
    if (constituent.color == Color{0}) return violates_condition(9, "a constituent has color 0");
    if (constituent.color == parent)
      return violates_condition(7, "a constituent has its parent's color");
    if (!colors.insert(constituent.color).second && !(is_local && per_flow)) {
      return violates_condition(
          10, fmt::format("two constituents have color {}", raw(constituent.color)));
    }
    if ((constituent.forwarding_class || constituent.is_default) != per_flow) {
      return violates_condition(6,
                                "some constituents have a forwarding class and others have none");
    }
    if (!constituent.forwarding_class) continue;
    const unsigned index = raw(*constituent.forwarding_class);
    if (classes[index]) {
      return violates_condition(2, fmt::format("two constituents have forwarding class {}", index));
    }
    classes.set(index);
  }
  const auto has_zero_weight = [](const Constituent& each) { return each.weight == Weight{0}; };
  if (!per_flow && std::ranges::all_of(constituents, has_zero_weight)) {
    return violates_condition(3, "every constituent has weight 0");
  }
  return {};
}

}  // namespace

PathKind CandidatePath::kind() const {
  if (!is_composite()) return intent ? PathKind::dynamic : PathKind::explicit_lists;
  return constituents.front().forwarding_class ? PathKind::per_flow : PathKind::weighted_composite;
}

bool CandidatePath::drops_upon_invalid() const {
  return std::ranges::any_of(binding_sids, &BindingSid::drop_upon_invalid);
}

bool CandidatePath::is_specified_bsid_only() const {
  return std::ranges::any_of(binding_sids, &BindingSid::specified_only);
}

Result<> check_composition(const CandidatePath& path, Color parent, bool is_local) {
  if (path.segment_lists.empty() && path.constituents.empty()) {
    return violates_condition(11, "the path has neither a segment list nor a constituent");
  }
  if (!path.is_composite()) return {};
  if (!path.segment_lists.empty()) {
    return violates_condition(1, "the path has both segment lists and constituents");
  }
  return check_constituents(path.constituents, parent, is_local);
}

std::string malformed(int condition, std::string_view cause) {
  return fmt::format("{} (malformed condition {})", cause, condition);
}

std::string to_string(const PolicyKey& key) {
  return fmt::format("color {} endpoint {}", raw(key.color), key.endpoint);
}

std::string to_string(const Segment& segment) {
  std::vector<std::string> words;
  if (segment.sid) words.push_back(to_string(*segment.sid));
  if (segment.label_word) words.push_back(fmt::format("label {}", *segment.label_word >> 12));
  if (!segment.addresses.empty()) {
    words.push_back(
        fmt::format("(type {}: {})", segment.type, fmt::join(segment.addresses, " to ")));
  }
  return words.empty() ? "::" : fmt::format("{}", fmt::join(words, " "));
}

std::string_view to_string(PathKind kind) {
  constexpr std::array names{"explicit", "weighted-composite", "per-flow", "dynamic"};
  return names[raw(kind)];
}

}  // namespace segue
