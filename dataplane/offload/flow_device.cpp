#include "dataplane/offload/flow_device.hpp"

#include <rte_errno.h>
#include <rte_flow.h>

#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

class EthernetFlows : public FlowDevice {
 public:
  explicit EthernetFlows(std::uint16_t device) : device_(device) {}

  Result<> validate(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                    const rte_flow_action* actions) override {
    rte_flow_error error{};
    if (rte_flow_validate(device_, &attributes, pattern, actions, &error) != 0)
      return refusal(error);
    return {};
  }

  Result<rte_flow*> create(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                           const rte_flow_action* actions) override {
    rte_flow_error error{};
    if (rte_flow* flow = rte_flow_create(device_, &attributes, pattern, actions, &error))
      return flow;
    return refusal(error);
  }

  Result<> destroy(rte_flow* flow) override {
    rte_flow_error error{};
    if (rte_flow_destroy(device_, flow, &error) != 0) return refusal(error);
    return {};
  }

 private:
  static tl::unexpected<std::string> refusal(const rte_flow_error& error) {
    if (rte_errno == ENOSYS) return fail("its driver has no rte_flow");
    return fail("{}", error.message != nullptr ? error.message : rte_strerror(rte_errno));
  }

  std::uint16_t device_;
};

}  // namespace

std::unique_ptr<FlowDevice> FlowDevice::of(std::uint16_t device) {
  return std::make_unique<EthernetFlows>(device);
}

}  // namespace segue::dataplane
