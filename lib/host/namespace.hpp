// Named network namespaces, compatible with `ip netns`. The host side of each VRF is a namespace.
#pragma once

#include <functional>
#include <string>

#include "lib/base/file.hpp"

namespace segue::host {

/// Creates the namespace unless it exists. The namespace outlives this process.
Result<> ensure_namespace(const std::string& name);

/// Runs `work` with the calling thread in the named namespace, or in the current namespace if
/// `name` is empty. Sockets and devices that `work` opens stay in that namespace.
Result<> in_namespace(const std::string& name, const std::function<Result<>()>& work);

/// Returns a handle to the calling thread's namespace. The handle stays valid even if the
/// namespace's name is deleted.
Descriptor current_namespace();
Result<> in_namespace(const Descriptor& handle, const std::function<Result<>()>& work);

}  // namespace segue::host
