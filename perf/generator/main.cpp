// A traffic generator that keeps a forwarder's memif input full, and counts the output.
//
//   segue-generator copy|zero-copy FRAMES SOCKET LOG2_RING_SIZE
//
// The mode is that of the forwarder. With `copy`, the forwarder is the server, and reads the frames
// directly from this program's memory. With `zero-copy`, the forwarder is the client, and this
// program writes the frames into the forwarder's buffers. Frames go out and come back on the same
// link, because DPDK 22.11 supports only one zero-copy port. Each line of standard input is a
// command, and is answered with one line of JSON:
//
//   run SECONDS PAUSE_MICROSECONDS          send for that long, with that pause between polls
//   pace SECONDS PAUSE_MICROSECONDS MPPS    the same at a steady rate, and measure the latency
//   sample COUNT                       send the file's first frames, and print the output in hex

#include <sys/prctl.h>

#include <chrono>
#include <cstring>
#include <iostream>
#include <thread>

#include "lib/base/atomic.hpp"
#include "lib/test/support.hpp"
#include "perf/generator/latencies.hpp"
#include "perf/generator/link.hpp"
#include "perf/workload/workload.hpp"

namespace segue::perf {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

/// An odd number of cache lines, so that the buffers spread over the cache's sets.
constexpr std::uint32_t sink_buffer_size = 5 * cache_line;

/// The input ring is kept this many packets short of full, so that the output ring has room for all
/// of them and for the burst that the forwarder is processing.
constexpr unsigned largest_burst = 256;

Frames copy_frames(const std::string& file, Frames::Line* at) {
  if (file.empty()) throw std::invalid_argument("the file has no frames");
  std::memcpy(at, file.data(), file.size());
  return Frames({at, file.size() / cache_line});
}

class Generator {
 public:
  Generator(bool is_client, const std::string& frames, memif::Link link)
      : is_client_(is_client),
        link_(std::move(link)),
        input_(is_client_ ? link_.to_server() : link_.to_client()),
        output_(is_client_ ? link_.to_client() : link_.to_server()),
        own_frames_(is_client_ ? 0 : frames.size() / cache_line),
        frames_(copy_frames(frames, is_client_ ? reinterpret_cast<Frames::Line*>(link_.memory(1))
                                               : own_frames_.data())) {}

  std::string run(Seconds duration, std::chrono::microseconds pause) {
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::uint64_t polls = 0;
    std::uint64_t waiting = 0;
    Seconds starved{};
    Seconds busy{};
    const auto start = Clock::now();
    auto now = start;
    for (auto last_poll = start; now - start < duration; now = pause_for(pause), ++polls) {
      // If the input ring is empty, assume that it has been empty since the last poll.
      const unsigned left = queued();
      if (left == 0) starved += now - last_poll;
      waiting += left;
      received += collect(nullptr);
      sent += offer(input_.size - largest_burst - left);
      last_poll = now;
      busy += Clock::now() - now;
    }
    const Seconds elapsed = now - start;
    const double rate = static_cast<double>(received) / elapsed.count() / 1e6;
    received += drain(sent - received, nullptr);
    return fmt::format(
        R"({{"mpps": {}, "sent": {}, "received": {}, "input_fill": {}, "starved": {}, "busy": {}}})",
        rate, sent, received,
        static_cast<double>(waiting) / static_cast<double>(polls * (input_.size - largest_burst)),
        starved / elapsed, busy / elapsed);
  }

  /// Packets that find the input ring full are skipped, as a NIC would drop them.
  std::string pace(Seconds duration, std::chrono::microseconds pause, double mpps) {
    Latencies latencies;
    std::uint64_t due = 0;
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    const auto start = Clock::now();
    for (auto now = start; now - start < duration; now = pause_for(pause)) {
      const unsigned arrived = collect(nullptr);
      latencies.note_arrivals(arrived, Clock::now());
      received += arrived;
      const auto by_now = static_cast<std::uint64_t>(Seconds(now - start).count() * mpps * 1e6);
      const auto count =
          std::min<std::uint64_t>(by_now - due, input_.size - largest_burst - queued());
      due = by_now;
      const unsigned offered = offer(static_cast<unsigned>(count));
      latencies.note_departures(offered, Clock::now());
      sent += offered;
    }
    received += drain(sent - received, nullptr);
    return fmt::format(
        R"({{"median_us": {}, "p999_us": {}, "due": {}, "sent": {}, "received": {}}})",
        latencies.microseconds_at(0.5), latencies.microseconds_at(0.999), due, sent, received);
  }

  std::string sample(unsigned count) {
    std::vector<std::string> frames;
    next_frame_ = 0;
    for (unsigned sent = 1; count != 0 && sent != 0; count -= sent) {
      sent = offer(std::min(count, largest_burst));
      drain(sent, &frames);
    }
    return fmt::format("[{}]", fmt::join(frames, ", "));
  }

 private:
  /// Busy-waits for a short pause, and sleeps for a longer one to free the CPU. Returns the time
  /// afterward.
  static Clock::time_point pause_for(std::chrono::microseconds pause) {
    const auto end = Clock::now() + pause;
    if (pause > 10us) std::this_thread::sleep_until(end);
    auto now = Clock::now();
    while (now < end) now = Clock::now();
    return now;
  }

  static unsigned span(const memif::Ring& ring) {
    return static_cast<std::uint16_t>(load_acquire(ring.header->head) -
                                      load_acquire(ring.header->tail));
  }

  /// Returns how many packets are waiting in the input ring. A zero-copy client shows that it has
  /// taken packets by posting new buffers.
  unsigned queued() const {
    return std::min(is_client_ ? span(input_) : input_.size - span(input_),
                    input_.size - largest_burst);
  }

  unsigned offer(unsigned count) {
    std::uint16_t& index = is_client_ ? input_.header->head : input_.header->tail;
    if (!is_client_) count = std::min(count, span(input_));
    const unsigned first = index;
    for (unsigned i = 0; i < count; ++i) {
      memif::Buffer& buffer = input_.at(first + i);
      if (is_client_) {
        buffer = {0, 1, frames_.size(), static_cast<std::uint32_t>(frames_.offset_of(next_frame_)),
                  0};
      } else {
        if (i + 8 < count) frames_.prefetch(link_.data(input_.at(first + i + 8)));
        frames_.copy(next_frame_, link_.data(buffer));
        buffer.length = frames_.size();
        buffer.flags = 0;
      }
      if (++next_frame_ == frames_.count()) next_frame_ = 0;
    }
    store_release(index, static_cast<std::uint16_t>(first + count));
    return count;
  }

  unsigned collect(std::vector<std::string>* frames) {
    memif::RingHeader& header = *output_.header;
    const std::uint16_t end = load_acquire(is_client_ ? header.tail : header.head);
    const auto count = static_cast<std::uint16_t>(end - collected_);
    for (unsigned i = 0; frames != nullptr && i < count; ++i) {
      const memif::Buffer& buffer = output_.at(collected_ + i);
      frames->push_back('"' + to_hex({link_.data(buffer), buffer.length}) + '"');
    }
    collected_ = end;
    if (!is_client_) {
      store_release(header.tail, end);
      return count;
    }
    const auto sink = static_cast<std::uint32_t>(frames_.offset_of(frames_.count()));
    const auto full = static_cast<std::uint16_t>(end + output_.size);
    for (std::uint16_t position = header.head; position != full; ++position) {
      output_.at(position) = {0, 1, sink_buffer_size,
                              sink + (position & (output_.size - 1)) * sink_buffer_size, 0};
    }
    store_release(header.head, full);
    return count;
  }

  /// Waits up to a second for packets still in flight, and returns how many arrived.
  std::uint64_t drain(std::uint64_t expected, std::vector<std::string>* frames) {
    std::uint64_t received = collect(frames);
    for (const auto limit = Clock::now() + 1s; received < expected && pause_for(50us) < limit;) {
      received += collect(frames);
    }
    return received;
  }

  bool is_client_;
  memif::Link link_;
  memif::Ring input_;
  memif::Ring output_;
  std::vector<Frames::Line> own_frames_;
  Frames frames_;
  std::size_t next_frame_ = 0;
  std::uint16_t collected_ = 0;
};

Generator create_generator(const std::vector<std::string>& words) {
  const std::string frames = test::must(read_file(words[1], 1 << 30));
  if (words[0] != "copy") return {false, frames, memif::Link::accept(words[2])};
  const auto log2_size = test::must(parse_number<unsigned>(words[3]));
  const std::size_t bytes = frames.size() + (sink_buffer_size << log2_size);
  return {true, frames, memif::Link::connect(words[2], log2_size, bytes)};
}

void serve(Generator generator) {
  prctl(PR_SET_TIMERSLACK, 1);
  generator.run(1ms, 50us);
  for (std::string command; std::cin >> command;) {
    double amount = 0;
    unsigned pause = 0;
    if (command == "run" && std::cin >> amount >> pause) {
      std::cout << generator.run(Seconds(amount), std::chrono::microseconds(pause));
    } else if (double mpps = 0; command == "pace" && std::cin >> amount >> pause >> mpps) {
      std::cout << generator.pace(Seconds(amount), std::chrono::microseconds(pause), mpps);
    } else if (command == "sample" && std::cin >> amount) {
      std::cout << generator.sample(static_cast<unsigned>(amount));
    } else {
      throw std::invalid_argument(
          "expected `run SECONDS PAUSE`, `pace SECONDS PAUSE MPPS` or `sample COUNT`");
    }
    std::cout << '\n' << std::flush;
  }
}

}  // namespace
}  // namespace segue::perf

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() != 4) throw std::invalid_argument("expected MODE FRAMES SOCKET LOG2_RING_SIZE");
  segue::perf::serve(segue::perf::create_generator(words));
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "segue-generator: %s\n", error.what());
  return 1;
}
