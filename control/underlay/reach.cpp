#include "control/underlay/reach.hpp"

#include "lib/base/format.hpp"

namespace segue::control {

std::string Reach::why_unreachable() const {
  if (gateway) return fmt::format("no neighbor {}", *gateway);
  switch (dead_end) {
    case DeadEnd::no_route: break;
    case DeadEnd::own_address: return "it is this node's own address";
    case DeadEnd::own_sid:
    case DeadEnd::discard_route: return "its route ends at this node";
    case DeadEnd::default_route:
      return "only a default route covers it, and node.resolve-via-default is false";
    case DeadEnd::recursive_default_route:
      return "only a default route with a remote next hop covers it";
    case DeadEnd::not_in_the_core:
      return "its route has a remote next hop, and with node.igp-path = \"encapsulate\" the core "
             "is not expected to know that route";
    case DeadEnd::unresolved_route: return "the route that covers it does not resolve";
    case DeadEnd::too_deep:
      return fmt::format("its routes recurse deeper than the limit of {}", max_recursion);
  }
  return "no route";
}

}  // namespace segue::control
