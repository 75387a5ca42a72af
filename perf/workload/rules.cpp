#include "perf/workload/rules.hpp"

#include <netinet/in.h>

#include <random>

#include "lib/test/support.hpp"

namespace segue::perf {

config::Classification header_rules(const config::Config& workload, unsigned count) {
  std::mt19937 random(3);
  const auto below = [&](std::size_t limit) { return static_cast<unsigned>(random() % limit); };
  config::Classification classification{.is_needed = true};
  for (unsigned i = 0; i < count; ++i) {
    const IpAddress& to = workload.routes[1 + below(workload.routes.size() - 1)].prefix.address;
    const bool is_ipv4 = to.family == IpFamily::ipv4;
    const IpAddress from = test::ip(is_ipv4 ? "198.51.100.2" : "2001:db8:a::2");
    const auto first = static_cast<std::uint16_t>(1 + below(32768));
    Match match{.destination = Prefix::of(to, 8 + below(below(2) == 0 ? 2 : 17)),
                .protocol = below(4) == 0 ? IPPROTO_TCP : IPPROTO_UDP};
    if (below(2) == 0) match.source = Prefix::of(from, 16 + below(17));
    if (below(2) == 0)
      match.source_port = {first, static_cast<std::uint16_t>(first + below(32768))};
    if (below(2) == 0) match.destination_port = {static_cast<std::uint16_t>(4996 + below(8)), 5004};
    classification.rules.push_back(
        {{.match = match,
          .forwarding_class = static_cast<ForwardingClass>(below(forwarding_classes))}});
  }
  return classification;
}

std::string pattern_text(unsigned number) {
  std::mt19937 random(number);
  std::string word;
  for (int i = 0; i < 8; ++i) word += static_cast<char>('a' + random() % 26);
  return word + (number % 2 == 0 ? "/1.0" : ".example");
}

config::Classification pattern_rules(unsigned count) {
  config::Classification classification{.is_needed = true};
  for (unsigned i = 0; i < count; ++i) {
    const Pattern pattern = i % 2 == 0 ? Pattern{Pattern::Subject::payload,
                                                 pattern_text(i).substr(0, 8) + R"(/\d+\.\d)"}
                                       : Pattern{Pattern::Subject::host, "*." + pattern_text(i)};
    classification.rules.push_back(
        {{.pattern = pattern,
          .forwarding_class = static_cast<ForwardingClass>(i % forwarding_classes)}});
  }
  return classification;
}

}  // namespace segue::perf
