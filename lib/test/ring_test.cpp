#include <gmock/gmock.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <random>

#include "lib/ring/channel.hpp"
#include "lib/test/commands.hpp"
#include "lib/test/support.hpp"

namespace segue::test {
namespace {

using namespace ring;
using namespace std::chrono_literals;
using Outcome = tl::expected<void, Refusal>;

/// Returns a transaction whose length and content depend only on `number`.
Transaction numbered(std::uint32_t number) {
  Transaction transaction{PutTarget{{number}, {~number}}};
  if (number % 3 == 0) {
    transaction.emplace_back(AddList{{number}, {1}, std::vector(1 + number % 32, sid("2::1"))});
  }
  return transaction;
}

TEST(RingCodec, CarriesEveryCommand) {
  Transaction decoded;
  ASSERT_TRUE(decode(messages_of(one_of_each()), decoded));
  EXPECT_EQ(decoded, one_of_each());
}

// Third-party producers depend on these exact bytes.
TEST(RingCodec, HasTheDocumentedLayout) {
  const Message message = messages_of({PutRoute{{prefix("192.0.2.0/24")}, {7}}}).at(0);
  EXPECT_EQ(to_hex(ByteView(message).first(27)),
            "06021600"
            "0418c0000200000000000000000000000000"
            "0000000700");
}

TEST(RingCodec, AnExtentFollowsTheFieldsThatOlderProducersWrite) {
  const Sid container = sid("fc00:0:1:2::");
  const auto size_of = [](const Command& command) {
    Transaction decoded;
    const std::vector<Message> messages = messages_of({command});
    EXPECT_TRUE(decode(messages, decoded));
    EXPECT_EQ(decoded, Transaction{command});
    return messages.at(0)[2];
  };
  EXPECT_EQ(size_of(AddList{{1}, {2}, {container}}), 24);
  EXPECT_EQ(size_of(AddList{{1}, {2}, {container}, true}), 25);
  EXPECT_EQ(size_of(AddList{{1}, {2}, {container}, false, {4, 8}}), 27);
  EXPECT_EQ(size_of(PutTarget{{1}, {2}, Service{container}}), 25);
  EXPECT_EQ(size_of(PutTarget{{1}, {2}, Service{container, {4, 8}}}), 27);
}

TEST(RingCodec, WritesLocalDeliveryAndAMissingBackupAsDrops) {
  const auto array = [](const Action& entry, const Backup& backup) {
    return messages_of({PutFcArray{{7}, {entry}, std::vector(forwarding_classes, backup)}});
  };
  const std::vector<Message> messages = array(ToHost{}, {});
  EXPECT_EQ(to_hex(ByteView(messages.at(0)).subspan(4, 8)), "000000070000000b");
  EXPECT_EQ(messages, array(DropReason::for_host, {DropReason::no_route, DropReason::no_route}));

  Transaction decoded;
  ASSERT_TRUE(decode(messages, decoded));
  EXPECT_EQ(decoded,
            (Transaction{PutFcArray{{7}, {ToHost{}}, std::vector<Backup>(forwarding_classes)}}));
}

TEST(RingCodec, WhatDecodesFromDamagedMessagesIsWellFormed) {
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 20000; ++round) {
    std::vector<Message> messages = messages_of(one_of_each());
    messages[random() % messages.size()][random() % 12] = static_cast<std::uint8_t>(random());
    Transaction decoded;
    Transaction again;
    if (!decode(messages, decoded)) {
      ++refused;
      continue;
    }
    ASSERT_TRUE(decode(messages_of(decoded), again));
    ASSERT_EQ(again, decoded);
  }
  EXPECT_GT(refused, 5000);
}

class Ring : public testing::Test {
 protected:
  std::vector<Transaction> drain() {
    std::vector<Transaction> taken;
    consumer.drain([&](std::span<const Command> commands) {
      taken.emplace_back(commands.begin(), commands.end());
      return Outcome{};
    });
    return taken;
  }

  Shared& shared() const { return *file.at<Shared>(); }

  TemporaryDirectory directory;
  std::string path = directory.path() + "/ring";
  Consumer consumer = must(Consumer::create(path));
  Producer producer = must(Producer::open(path));
  Mapping file = must(Mapping::open(path));
};

bool is_refused(std::uint32_t number) { return number % 1000 == 999; }

/// Exits with status 0 only if all the numbered transactions arrive, in order.
[[noreturn]] void consume_numbered(Consumer& consumer, std::uint32_t count) {
  alarm(120);
  for (std::uint32_t next = 0; next < count;) {
    consumer.wait(1h);  // so a lost wake-up fails the test
    consumer.drain([&](std::span<const Command> commands) -> Outcome {
      if (!std::ranges::equal(commands, numbered(next))) _exit(1);
      if (is_refused(next++))
        return tl::unexpected(Refusal{Refusal::Cause::table_full, Table::list});
      return {};
    });
  }
  _exit(0);
}

TEST_F(Ring, TwoProcessesLoseAndReorderNothing) {
  constexpr std::uint32_t count = 200'000;  // about 30 times round the ring
  const pid_t child = fork();
  if (child == 0) consume_numbered(consumer, count);

  std::vector<Position> to_be_refused;
  std::vector<Position> refused;
  Position last_sent = 0;
  Position answered = 0;
  int status = -1;
  bool exited = false;
  for (std::uint32_t next = 0; !exited;) {
    exited = next % 64 == 0 && waitpid(child, &status, WNOHANG) == child;
    if (const auto position =
            next < count ? producer.send(messages_of(numbered(next))) : std::nullopt) {
      last_sent = *position;
      if (is_refused(next++)) to_be_refused.push_back(last_sent);
      producer.ring_doorbell();
    } else if (!exited) {
      exited = waitpid(child, &status, WNOHANG) == child;
    }
    while (const auto event = producer.receive()) {
      EXPECT_GT(event->position, std::exchange(answered, event->position));
      if (event->refusal) refused.push_back(event->position);
    }
  }
  EXPECT_EQ(status, 0);
  EXPECT_EQ(answered, last_sent);
  EXPECT_EQ(refused, to_be_refused);
  EXPECT_EQ(refused.size(), count / 1000);
}

TEST_F(Ring, AProducerKilledAtAnyMomentLeavesOnlyWholeTransactions) {
  const std::vector<Message> messages = messages_of(one_of_each());
  for (int round = 0; round < 20; ++round) {
    const pid_t child = fork();
    if (child == 0) {
      alarm(60);
      while (true) producer.send(messages);
    }
    std::vector<Transaction> taken;
    while (taken.empty()) taken = drain();
    kill(child, SIGKILL);
    waitpid(child, nullptr, 0);
    std::ranges::move(drain(), std::back_inserter(taken));
    EXPECT_THAT(taken, testing::Each(one_of_each()));
    while (const auto event = producer.receive()) EXPECT_FALSE(event->refusal);
  }
}

TEST_F(Ring, AFullRingTakesNoPartOfATransaction) {
  const std::vector<Message> messages = messages_of(one_of_each());
  std::size_t sent = 0;
  while (producer.send(messages)) ++sent;
  EXPECT_EQ(sent, Queue::capacity / messages.size());
  EXPECT_EQ(drain().size(), sent);
  EXPECT_TRUE(producer.send(messages));
}

TEST_F(Ring, ACorruptTransactionIsRefusedAndTheNextApplies) {
  std::vector<Message> corrupt = messages_of(one_of_each());
  corrupt[1][0] = 0x7f;
  const Position refused = must(producer.send(corrupt));
  const Position applied = must(producer.send(messages_of(numbered(1))));
  EXPECT_THAT(drain(), testing::ElementsAre(numbered(1)));
  EXPECT_EQ(producer.receive(), (Event{refused, Refusal{}}));
  EXPECT_EQ(producer.receive(), (Event{applied, std::nullopt}));
}

TEST_F(Ring, ATransactionWithoutItsEndIsRefused) {
  const std::vector<Message> messages = messages_of(one_of_each());
  producer.send(std::span(messages).first(2));
  EXPECT_TRUE(drain().empty());
  EXPECT_TRUE(must(producer.receive()).refusal);
}

TEST_F(Ring, AWildWritePositionIsSurvived) {
  *reinterpret_cast<Position*>(&shared().commands) = Position{1} << 50;
  EXPECT_TRUE(drain().empty());
  ASSERT_TRUE(producer.send(messages_of(numbered(2))));
  EXPECT_THAT(drain(), testing::ElementsAre(numbered(2)));
}

TEST_F(Ring, TheConsumerPausesRatherThanLoseAnAnswer) {
  const auto refuse = [](std::span<const Command>) -> Outcome { return tl::unexpected(Refusal{}); };
  const std::vector<Message> messages = messages_of(numbered(1));
  while (producer.send(messages)) continue;
  ASSERT_EQ(consumer.drain(refuse), Queue::capacity);
  producer.send(messages);
  EXPECT_EQ(consumer.drain(refuse), 0);
  producer.receive();
  EXPECT_EQ(consumer.drain(refuse), 1);
}

TEST_F(Ring, ANewProducerSkipsTheAnswersToTheOld) {
  producer.send(messages_of(numbered(1)));
  Producer successor = must(Producer::open(path));
  drain();
  EXPECT_FALSE(successor.receive());
}

TEST_F(Ring, AProducerNoticesANewConsumer) {
  EXPECT_FALSE(producer.is_orphaned(path));
  const Consumer successor = must(Consumer::create(path));
  EXPECT_TRUE(producer.is_orphaned(path));
}

TEST_F(Ring, AnotherVersionIsRefused) {
  ++shared().version;
  EXPECT_THAT(Producer::open(path).error(), testing::HasSubstr("format version 2"));
}

}  // namespace
}  // namespace segue::test
