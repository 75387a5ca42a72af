// What the data plane should hold for each thing that the control process knows. This is where
// policies and steerings become FC arrays, groups and lists.
#pragma once

#include <functional>
#include <variant>

#include "control/fib/transaction.hpp"
#include "control/steering/next_hop_table.hpp"
#include "control/steering/rule_table.hpp"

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
/// An interface owns its detour.
using Owner =
    std::variant<HopTo, IgpPathTo, PolicyKey, ResolvedNextHopId, ProbeSessionId, InterfaceId>;

/// Debian's Abseil is built to know only its own variant.
template <typename Hash, typename... Alternatives>
Hash AbslHashValue(Hash hash, const std::variant<Alternatives...>& variant) {
  return std::visit(
      [&](const auto& held) { return Hash::combine(std::move(hash), held, variant.index()); },
      variant);
}

/// What a policy does with a class of packets.
struct Treatment {
  std::optional<ActionRef> usual{};         ///< With none, it takes the IGP path.
  std::optional<ActionRef> with_backups{};  ///< If there is more to try than that.
  std::optional<DropReason> last_drop{};    ///< With none, the IGP path is the last resort.

  /// It must have a usual action.
  ActionRef fullest() const { return with_backups ? *with_backups : usual.value(); }

  friend bool operator==(const Treatment&, const Treatment&) = default;
};

/// One for all classes, or one for each.
struct Treatments {
  bool is_uniform() const { return by_class.size() == 1; }
  const Treatment& operator[](std::size_t index) const {
    return by_class[is_uniform() ? 0 : index];
  }

  std::vector<Treatment> by_class{};
  bool is_protected = false;  ///< The data plane is to be given the backups and the last resorts.

  friend bool operator==(const Treatments&, const Treatments&) = default;
};

/// The objects that an owner offers to others.
struct SharedObjects {
  std::optional<Ref<ring::NextHopId>> next_hop{};
  std::optional<ActionRef> igp_path{};
  Treatments treatments{};  ///< Of a valid policy.
  std::optional<Ref<ring::FcArrayId>> fc_array{};
  std::optional<Ref<ring::TargetId>> target{};

  friend bool operator==(const SharedObjects&, const SharedObjects&) = default;
};

/// A path's lists in the data plane, by their positions in it.
struct InstalledPath {
  std::shared_ptr<const CandidatePath> content{};
  std::vector<std::optional<Ref<ring::ListId>>> lists{};
  bool has_an_adjacency = false;  ///< A list that is only that has no object, and so no counter.
};

struct InstalledObjects {
  SharedObjects shared{};
  InstalledPath path{};  ///< Of a policy: the one that forwards. A monitor has its list here.
  InstalledPath backup{};
};

struct FibInputs {
  Underlay& underlay;
  const PolicyTable& policies;
  const NextHopTable& next_hops;
  RuleTable& rules;
  const config::Config& config;
};

/// Gives another owner's exports, up to date, and notes the dependency.
using Need = std::function<SharedObjects(const Owner&)>;

/// The policies' part of build(), with what the rest needs of it.
class PolicyFibBuilder {
 public:
  PolicyFibBuilder(const FibInputs& inputs, const Need& need, Transaction& transaction)
      : inputs_(inputs), need_(need), transaction_(transaction) {}

  std::optional<InstalledObjects> build(const PolicyKey& key, bool installed) const;
  Ref<ring::FcArrayId> fc_array(const Treatments& treatments, const VrfAddress& goal) const;

 private:
  std::optional<Treatments> treat(const PolicyKey& key, InstalledPath& path) const;
  std::optional<Treatments> weighted_lists(const PolicyKey& key, InstalledPath& path) const;
  Treatments weighted_constituents(const PolicyKey& key, const CandidatePath& path) const;
  Treatment share_among(const PolicyKey& key,
                        std::span<const std::pair<const Constituent*, Treatments>> children,
                        std::size_t index) const;
  Treatments classes(const PolicyKey& key, const CandidatePath& path) const;
  Treatments backed_by(const Treatments& active, const Treatments& backup) const;
  std::optional<Treatments> constituent(const PolicyKey& parent, const Constituent* child) const;
  ActionRef igp_path(const VrfAddress& goal) const;

  const FibInputs& inputs_;
  const Need& need_;
  Transaction& transaction_;
};

inline ActionRef dropping(DropReason reason) { return {reason, 0}; }

/// Names the owner's objects in the draft. Nothing, if one that it cannot do without was refused.
/// `installed` says whether it has any now.
std::optional<InstalledObjects> build(const Owner& owner, bool installed, const FibInputs& inputs,
                                      const Need& need, Transaction& transaction);

}  // namespace segue::control
