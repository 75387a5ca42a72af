// What the data plane should hold for each thing that the control process knows. This is where
// policies and steerings become FC arrays, groups and lists.
#pragma once

#include <functional>
#include <variant>

#include "control/forwarding/draft.hpp"
#include "control/rib/steering.hpp"

namespace segue::control {

/// An address that has objects of its own, for as long as another owner needs them.
template <typename Purpose>
struct AddressOwner {
  VrfAddress where;

  friend bool operator==(const AddressOwner&, const AddressOwner&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const AddressOwner& owner) {
    return Hash::combine(std::move(hash), owner.where);
  }
};

using HopTo = AddressOwner<struct NextHopPurpose>;
using IgpPathTo = AddressOwner<struct IgpPathPurpose>;

/// Whose objects change together, in one transaction.
using Owner = std::variant<HopTo, IgpPathTo, PolicyKey, SteeringId>;

/// Debian's Abseil is built to know only its own variant.
template <typename Hash, typename... Alternatives>
Hash AbslHashValue(Hash hash, const std::variant<Alternatives...>& variant) {
  return std::visit(
      [&](const auto& held) { return Hash::combine(std::move(hash), held, variant.index()); },
      variant);
}

/// One for each class, or none at all. A class that has nothing takes the IGP path.
using ClassActions = std::vector<std::optional<ActionRef>>;

/// The objects that an owner offers to others.
struct Exports {
  std::optional<Ref<ring::NextHopId>> next_hop{};
  std::optional<ActionRef> action{};  ///< What a parent's class or share does to use it.
  ClassActions classes{};             ///< In its place, if that depends on the class.
  std::optional<Ref<ring::FcArrayId>> fc_array{};
  std::optional<Ref<ring::TargetId>> target{};

  friend bool operator==(const Exports&, const Exports&) = default;
};

struct Product {
  Exports exports{};
  std::shared_ptr<const CandidatePath> path{};            ///< Of a policy: the one that forwards.
  std::vector<std::optional<Ref<ring::ListId>>> lists{};  ///< By position in that path.
};

struct Model {
  Underlay& underlay;
  const PolicyTable& policies;
  const SteeringTable& steerings;
  config::IgpPath igp_path;
  bool compress;
};

/// Gives another owner's exports, up to date, and notes the dependency.
using Need = std::function<Exports(const Owner&)>;

/// Names the owner's objects in the draft. Nothing, if one that it cannot do without was refused.
/// `installed` says whether it has any now.
std::optional<Product> prepare(const Owner& owner, bool installed, const Model& model,
                               const Need& need, Draft& draft);

}  // namespace segue::control
