// Tests of classifier rules that match payload patterns and host names, and of the flow table.

#include "lib/config/reader/load.hpp"
#include "tests/headend/classes.hpp"

namespace segue::test {
namespace {

using stats::WorkerEvent;

const std::string pattern_rules = R"(
  {destination-port = 22, forwarding-class = 7},
  {protocol = "udp", destination-port = "5060-5061", payload = '^INVITE ', forwarding-class = 1},
  {host = "*.video.example", forwarding-class = 2},
  {host = "example.com", forwarding-class = 3},
  {payload = 'needle', forwarding-class = 4},
  {protocol = "tcp", forwarding-class = 5}])";

config::Config with_patterns(const std::string& settings = "flows = 1024",
                             const std::string& first_rule = "") {
  return classes_config("[classifier]\n" + settings + "\nrule = [" + first_rule + pattern_rules);
}

/// Returns a TLS ClientHello whose server name follows a key share of `key_share` octets.
std::string hello_for(const std::string& name, std::size_t key_share = 1200) {
  const std::string server_name =
      sized(2, "00" + sized(2, to_hex(Bytes(name.begin(), name.end()))));
  const std::string extensions =
      "0033" + sized(2, std::string(2 * key_share, 'a')) + "0000" + sized(2, server_name);
  const Bytes record =
      hex("160301" + sized(2, "01" + sized(3, "0303" + std::string(64, '1') + "00 00021301 0100" +
                                                  sized(2, extensions))));
  return {record.begin(), record.end()};
}

/// Sends the payloads on a new connection, and returns each packet's forwarding class as a digit.
std::string classes_of(Headend& node, const std::vector<std::string>& segments, Sample flow = {}) {
  static std::uint16_t connections = 0;
  flow.source_port = ++connections;
  flow.sequence = 0xfffffffd;
  std::string classes;
  for (const std::string& each : segments) {
    flow.payload = each;
    classes += static_cast<char>(path_taken(node, flow).back() - 1);
    flow.sequence += static_cast<std::uint32_t>(each.size());
  }
  return classes;
}

TEST(Patterns, AFlowChangesItsClassOnceWhenItIsRecognized) {
  Headend node(with_patterns());
  EXPECT_EQ(classes_of(node, {"", "hay", "a needle", "", "hay"}), "55444");
  EXPECT_EQ(classes_of(node, {"a nee", "dle"}), "54");
  EXPECT_EQ(classes_of(node, {"needle"}, {.destination_port = 22}), "7");
  EXPECT_EQ(classes_of(node, {"needle"},
                       {.source = ip("2001:db8:a::2"),
                        .destination = ip("2001:db8:ce::1"),
                        .has_options = true}),
            "4");
}

TEST(Patterns, EachDatagramIsScannedByItself) {
  Headend node(with_patterns());
  const Sample sip{.protocol = IPPROTO_UDP, .destination_port = 5060};
  EXPECT_EQ(classes_of(node, {"OPTIONS ", "INVITE needle", "ACK"}, sip), "011");
  EXPECT_EQ(classes_of(node, {"nee", "dle", " INVITE "}, sip), "000");
  EXPECT_EQ(classes_of(node, {"INVITE "}, {.protocol = IPPROTO_UDP}), "0");
}

TEST(Patterns, OnlyTheFirstPacketsAreScannedAndOnlyInOrder) {
  Headend node(with_patterns());
  std::vector<std::string> late(8, "hay");
  late.emplace_back("needle");
  EXPECT_EQ(classes_of(node, late), "555555555");
  EXPECT_EQ(classes_of(node, {std::string(4093, 'h'), "needle"}), "55");
  EXPECT_EQ(path_taken(node, {.payload = "nee"}), sid_of_class(5));
  EXPECT_EQ(path_taken(node, {.sequence = 9, .payload = "dle"}), sid_of_class(5));
  EXPECT_EQ(path_taken(node, {.sequence = 3, .payload = "dle"}), sid_of_class(4));
  // A SYN starts a new connection on the same ports.
  EXPECT_EQ(path_taken(node, {.flags = 0x02}), sid_of_class(5));
}

TEST(Patterns, AHostNameIsFoundWhereverTheSegmentsAreCut) {
  Headend node(with_patterns("flows = 65536"));
  for (const std::string& opening :
       {hello_for("CDN.Video.example", 40),
        std::string("GET / HTTP/1.1\r\nA: b\r\nhOsT:  a.b.video.example.:8080\r\n")}) {
    for (std::size_t cut = 1; cut < opening.size(); ++cut) {
      ASSERT_EQ(classes_of(node, {opening.substr(0, cut), opening.substr(cut)}), "52") << cut;
    }
  }
  EXPECT_EQ(classes_of(node, {hello_for("example.com")}), "3");
  for (const char* other :
       {"video.example", "examplexcom", "www.example.com", "example.com.net", "example.com\n"}) {
    EXPECT_EQ(classes_of(node, {hello_for(other)}), "5") << other;
  }
  EXPECT_EQ(classes_of(node, {"POST / HTTP/1.1\r\n\r\nHost: example.com\r\n"}), "5");
}

TEST(Patterns, AVerdictOutlastsAReloadAndARestartButNotItsRule) {
  Headend node(with_patterns());
  EXPECT_EQ(path_taken(node, {.payload = "needle"}), sid_of_class(4));
  must(node.reload(with_patterns("flows = 1024", "{payload = 'new', drop = true},")));
  node.settle();
  node.restart_control();
  EXPECT_EQ(path_taken(node, {}), sid_of_class(4));
  must(node.reload(
      classes_config("classifier = {flows = 1024, rule = [{payload = 'new', drop = true}]}")));
  node.settle();
  EXPECT_EQ(path_taken(node, {}), sid_of_class(0));
}

TEST(Patterns, AFloodOfNewFlowsFallsToTheNextRuleAndIsCounted) {
  Headend node(with_patterns("flows = 64"));
  EXPECT_EQ(path_taken(node, {.payload = "needle"}), sid_of_class(4));
  std::string classes;
  for (int flow = 0; flow < 1000; ++flow) classes += classes_of(node, {"needle"});
  EXPECT_EQ(std::ranges::count(classes, '4'), 63);
  EXPECT_EQ(count_of(node, WorkerEvent::flows_refused), std::ranges::count(classes, '5'));
  EXPECT_EQ(path_taken(node, {}), sid_of_class(4));
}

TEST(FlowTable, AnEntryMakesRoomOnceItIsIdleAndTheSoonerIfItHasNoVerdict) {
  using dataplane::Flow;
  dataplane::FlowTable table(64);
  const auto in_one_bucket = [](std::uint64_t number) { return number << 33; };
  constexpr dataplane::FlowTime start = 65535;
  for (unsigned i = 1; i <= 4; ++i)
    table.insert(in_one_bucket(i), start, 60)->state =
        i == 2 ? Flow::State::unrecognized : Flow::State::recognized;
  EXPECT_EQ(table.insert(in_one_bucket(5), 0, 60), nullptr);
  table.insert(in_one_bucket(5), 1, 60)->state = Flow::State::recognized;
  EXPECT_EQ(table.find(in_one_bucket(2), 1, 60), nullptr);
  EXPECT_EQ(table.insert(in_one_bucket(6), 59, 60), nullptr);
  EXPECT_NE(table.find(in_one_bucket(1), 59, 60), nullptr);
  EXPECT_EQ(table.find(in_one_bucket(1), 60, 60), nullptr);
  EXPECT_NE(table.insert(in_one_bucket(6), 60, 60), nullptr);
}

TEST(Patterns, ABadPatternIsReportedWithItsLineAndHyperscansReason) {
  const auto outcome = config::from_text(R"(node.source-address = "2001:db8::1"
    port = [{name = "a", device = "a"}]
    classifier.rule = [{payload = 'a(b', drop = true},
                       {payload = 'fine', drop = true},
                       {payload = '(a)\1', drop = true},
                       {payload = 'a*', drop = true}])",
                                         "f", config::Role::headend);
  using testing::ContainsRegex;
  EXPECT_THAT(outcome.error(), testing::AllOf(ContainsRegex("f:3: .*Missing close parenthesis"),
                                              ContainsRegex("f:5: .*Back-references"),
                                              ContainsRegex("f:6: .*no octets")));
}

}  // namespace
}  // namespace segue::test
