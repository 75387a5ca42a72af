// Translates policies and resolved next hops into the data plane's objects: FC arrays, weighted
// groups, segment lists and targets.
#pragma once

#include <absl/functional/function_ref.h>

#include <variant>

#include "control/fib/transaction.hpp"
#include "control/steering/next_hop_table.hpp"
#include "control/steering/rule_table.hpp"

namespace segue::control {

/// An address that owns data plane objects, for as long as another owner needs them.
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

/// An owner is the unit of update: all its objects change in one transaction. An interface owns its
/// link-protection bypass.
using Owner =
    std::variant<HopTo, IgpPathTo, PolicyKey, ResolvedNextHopId, ProbeSessionId, InterfaceId>;

/// Debian's Abseil is built to know only its own variant.
template <typename Hash, typename... Alternatives>
Hash AbslHashValue(Hash hash, const std::variant<Alternatives...>& variant) {
  return std::visit(
      [&](const auto& held) { return Hash::combine(std::move(hash), held, variant.index()); },
      variant);
}

/// What a policy does with one forwarding class.
struct ClassAction {
  std::optional<ActionRef> primary{};  ///< If absent, the class takes the IGP path.
  /// The primary action and its FRR backups, if it has any.
  std::optional<ActionRef> with_backups{};
  /// The drop reason if all actions fail. If absent, the IGP path is the last resort.
  std::optional<DropReason> last_resort_drop{};

  /// `primary` must be set.
  ActionRef primary_with_backups() const { return with_backups ? *with_backups : primary.value(); }

  friend bool operator==(const ClassAction&, const ClassAction&) = default;
};

/// Either one ClassAction for all classes, or one for each class.
struct ClassActions {
  bool is_uniform() const { return by_class.size() == 1; }
  const ClassAction& operator[](std::size_t index) const {
    return by_class[is_uniform() ? 0 : index];
  }

  std::vector<ClassAction> by_class{};
  bool is_protected = false;  ///< The backups and the last resorts are installed too.

  friend bool operator==(const ClassActions&, const ClassActions&) = default;
};

/// The objects of an owner that other owners may point at.
struct SharedObjects {
  std::optional<Ref<ring::NextHopId>> next_hop{};
  std::optional<ActionRef> igp_path{};
  ClassActions class_actions{};  ///< Empty unless the owner is a valid policy.
  std::optional<Ref<ring::FcArrayId>> fc_array{};
  std::optional<Ref<ring::TargetId>> target{};

  friend bool operator==(const SharedObjects&, const SharedObjects&) = default;
};

/// A path's segment lists in the data plane, in the same order as in the path.
struct InstalledPath {
  std::shared_ptr<const CandidatePath> content{};
  std::vector<std::optional<Ref<ring::ListId>>> lists{};
  /// Some list is only an adjacency. Such a list has no object, and so no counter.
  bool has_an_adjacency = false;
};

struct InstalledObjects {
  SharedObjects shared{};
  InstalledPath path{};  ///< A policy's active path, or the list of a probe session.
  InstalledPath backup{};
};

struct FibInputs {
  Underlay& underlay;
  const PolicyTable& policies;
  const NextHopTable& next_hops;
  RuleTable& rules;
  const config::Config& config;
};

/// Brings another owner up to date, records the dependency on it, and returns its shared objects.
/// The reference is valid until the next call.
using Need = absl::FunctionRef<const SharedObjects&(const Owner&)>;

/// The part of build() that handles policies.
class PolicyFibBuilder {
 public:
  PolicyFibBuilder(const FibInputs& inputs, const Need& need, Transaction& transaction)
      : inputs_(inputs), need_(need), transaction_(transaction) {}

  std::optional<InstalledObjects> build(const PolicyKey& key, bool installed) const;
  Ref<ring::FcArrayId> fc_array(const ClassActions& class_actions, const VrfAddress& goal) const;

 private:
  std::optional<ClassActions> build_path(const PolicyKey& key, InstalledPath& path) const;
  std::optional<ClassActions> weighted_lists(const PolicyKey& key, InstalledPath& path) const;
  ClassActions weighted_constituents(const PolicyKey& key, const CandidatePath& path) const;
  ClassAction weighted_class_action(
      const PolicyKey& key, std::span<const std::pair<const Constituent*, ClassActions>> children,
      std::size_t index) const;
  ClassActions per_flow_classes(const PolicyKey& key, const CandidatePath& path) const;
  ClassActions add_backup(const ClassActions& active, const ClassActions& backup) const;
  std::optional<ClassActions> constituent(const PolicyKey& parent, const Constituent* child) const;
  ActionRef igp_path(const VrfAddress& goal) const;

  const FibInputs& inputs_;
  const Need& need_;
  Transaction& transaction_;
};

inline ActionRef dropping(DropReason reason) { return {reason, 0}; }

/// Adds the objects that the owner should have to the transaction. Returns nullopt if the data
/// plane has refused an object that they depend on. `installed` says whether the owner has objects
/// now.
std::optional<InstalledObjects> build(const Owner& owner, bool installed, const FibInputs& inputs,
                                      const Need& need, Transaction& transaction);

}  // namespace segue::control
