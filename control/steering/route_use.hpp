// The links from a resolved next hop back to the prefixes that use it.
#pragma once

#include <boost/intrusive/list.hpp>

namespace segue::control {

struct RouteEntry;

/// A link lives inside its prefix's entry, so it takes no allocation and no lookup. It leaves its
/// list when it is destroyed, and a copy is in no list.
struct RouteUse
    : boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
  RouteEntry* entry = nullptr;
};

using RouteUses = boost::intrusive::list<RouteUse, boost::intrusive::constant_time_size<false>>;

}  // namespace segue::control
