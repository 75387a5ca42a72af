// Writes a workload to files, for the harnesses.
//
//   segue-workload packets NAME FOLDER      frames.bin, and tables.txt with a line for each
//                                           policy, route, local SID and customer
//   segue-workload bgp ENDPOINTS FOLDER     policies.bgp and routes.bgp: streams of UPDATEs, with
//                                           50 IPv4 and 12.5 IPv6 routes for each endpoint
//   segue-workload tables PREFIXES FOLDER   peer1.bgp and peer2.bgp: the same IPv4 /24s from two
//                                           peers, with next hops 198.51.100.1 and .2

#include "lib/test/support.hpp"
#include "perf/workload/updates.hpp"
#include "perf/workload/workload.hpp"

namespace segue::perf {
namespace {

template <typename T>
void write(const std::string& path, const std::vector<T>& content) {
  test::must(write_file(
      path, {reinterpret_cast<const char*>(content.data()), content.size() * sizeof(T)}));
}

void write_packets(std::string_view name, const std::string& folder) {
  const Workload workload(find_scenario(name));
  const config::Config& config = workload.config;
  std::string text;
  for (const config::Policy& policy : config.policies) {
    const CandidatePath& path = policy.paths.front().content;
    text += fmt::format("{} {} {}", path.kind(), policy.key.endpoint, raw(policy.key.color));
    for (const SegmentList& list : path.segment_lists) {
      text += fmt::format(" {},{}", raw(list.weight), fmt::join(list.segments, ","));
    }
    for (const Constituent& each : path.constituents) text += fmt::format(" {}", raw(each.color));
    text += "\n";
  }
  for (const config::Route& route : config.routes) {
    text += fmt::format("route {} {} {} {} {}\n", route.via,
                        route.colors.empty() ? 0 : raw(route.colors.front().color), route.prefix,
                        raw(route.vrf), route.service_sid ? to_string(*route.service_sid) : "");
  }
  for (const auto& entry : config.srv6.sids)
    text += fmt::format("sid {} {} {}\n", entry.prefix, raw(entry.sid.table),
                        to_string(entry.sid.behavior));
  for (const auto& [address, adjacency] : config.neighbors) {
    if (const config::Interface& link = config.interfaces[raw(adjacency.interface)]; link.vlan != 0)
      text +=
          fmt::format("customer {} {} {} {}\n", address, raw(link.vrf), link.vlan, adjacency.mac);
  }
  text += fmt::format("encapsulation {} {}\n",
                      config.srv6.encapsulation == Encapsulation::full ? "full" : "reduced",
                      config.srv6.compress ? 1 : 0);
  test::must(write_file(folder + "/tables.txt", text));
  write(folder + "/frames.bin", workload.frames);
}

void write_bgp(unsigned endpoints, const std::string& folder) {
  Bytes routes = route_updates(random_prefixes(IpFamily::ipv4, 50 * endpoints, true), endpoints);
  Writer(routes).bytes(
      route_updates(random_prefixes(IpFamily::ipv6, 25 * endpoints / 2, true), endpoints));
  write(folder + "/policies.bgp", policy_updates(endpoints));
  write(folder + "/routes.bgp", routes);
}

void write_full_tables(unsigned count, const std::string& folder) {
  const std::vector<Prefix> prefixes = random_prefixes(IpFamily::ipv4, count, false);
  for (const unsigned peer : {1U, 2U}) {
    write(fmt::format("{}/peer{}.bgp", folder, peer),
          full_table_updates(prefixes, test::ip(fmt::format("198.51.100.{}", peer)), peer));
  }
}

}  // namespace
}  // namespace segue::perf

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() == 3 && words[0] == "packets") {
    segue::perf::write_packets(words[1], words[2]);
  } else if (words.size() == 3 && words[0] == "bgp") {
    segue::perf::write_bgp(segue::test::must(segue::parse_number<unsigned>(words[1])), words[2]);
  } else if (words.size() == 3 && words[0] == "tables") {
    segue::perf::write_full_tables(segue::test::must(segue::parse_number<unsigned>(words[1])),
                                   words[2]);
  } else {
    throw std::invalid_argument(
        "expected `packets NAME FOLDER`, `bgp ENDPOINTS FOLDER` or `tables PREFIXES FOLDER`");
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "segue-workload: %s\n", error.what());
  return 1;
}
