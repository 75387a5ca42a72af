// Named network namespaces, as `ip netns` keeps them. The host side of a VRF is one.
#pragma once

#include <functional>
#include <string>

#include "lib/base/file.hpp"

namespace segue::host {

/// Makes the namespace, unless it is there. It outlives this process.
Result<> ensure_namespace(const std::string& name);

/// Runs `work` with the calling thread in the namespace; or where it is, if `name` is empty.
/// Sockets and devices that it opens stay in that namespace.
Result<> in_namespace(const std::string& name, const std::function<Result<>()>& work);

/// A handle on the calling thread's namespace, which holds even if its name is deleted.
Descriptor current_namespace();
Result<> in_namespace(const Descriptor& handle, const std::function<Result<>()>& work);

}  // namespace segue::host
