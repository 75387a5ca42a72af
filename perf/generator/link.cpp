#include "perf/generator/link.hpp"

#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <system_error>

namespace segue::perf::memif {
namespace {

constexpr std::uint16_t version = 0x0200;
constexpr std::uint32_t cookie = 0x3e31f20;
constexpr std::uint16_t no_interrupts = 1;

enum class Kind : std::uint16_t { ack = 1, hello, init, add_region, add_ring, connect, connected };

/// A control message: its kind, and then packed fields in the machine's byte order.
struct Message {
  template <typename... Fields>
  static Message of(Kind kind, Fields... fields) {
    Message message;
    std::size_t offset = 0;
    const auto put = [&](auto field) {
      std::memcpy(&message.octets[offset], &field, sizeof field);
      offset += sizeof field;
    };
    (put(kind), ..., put(fields));
    return message;
  }

  template <typename T>
  T at(std::size_t offset) const {
    T field;
    std::memcpy(&field, &octets[offset], sizeof field);
    return field;
  }

  std::array<std::uint8_t, 128> octets{};
  Descriptor descriptor{};
};

void check(bool succeeded, const char* what) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), what);
}

/// The msghdr for sendmsg() and recvmsg(), with room to pass a descriptor.
struct Envelope : Pinned {
  explicit Envelope(Message& message) : body{message.octets.data(), message.octets.size()} {}

  iovec body;
  alignas(cmsghdr) std::array<char, 256> control{};
  msghdr header{nullptr, 0, &body, 1, control.data(), control.size(), 0};
};

void send(const Descriptor& socket, Message message, const Descriptor& passed = Descriptor()) {
  Envelope envelope(message);
  const int fd = passed.get();
  cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  rights->cmsg_len = CMSG_LEN(sizeof fd);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  std::memcpy(CMSG_DATA(rights), &fd, sizeof fd);
  envelope.header.msg_controllen = passed ? CMSG_SPACE(sizeof fd) : 0;
  check(sendmsg(socket.get(), &envelope.header, 0) > 0, "memif send");
}

Message receive(const Descriptor& socket) {
  Message message;
  Envelope envelope(message);
  check(recvmsg(socket.get(), &envelope.header, 0) > 0, "memif receive");
  if (const cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header)) {
    int fd = -1;
    std::memcpy(&fd, CMSG_DATA(rights), sizeof fd);
    message.descriptor = Descriptor(fd);
  }
  return message;
}

void expect(const Descriptor& socket, Kind kind) {
  if (receive(socket).at<Kind>(0) != kind) throw std::runtime_error("the memif server refused");
}

Descriptor open_socket(const std::string& path, auto attach) {
  sockaddr_un address{AF_UNIX, {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  Descriptor socket(::socket(AF_UNIX, SOCK_SEQPACKET, 0));
  check(attach(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0,
        path.c_str());
  return socket;
}

}  // namespace

void Link::map_region(const Descriptor& memory, std::size_t size) {
  void* mapped = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory.get(), 0);
  check(mapped != MAP_FAILED, "memif region");
  regions_.push_back(static_cast<std::uint8_t*>(mapped));
}

Descriptor Link::add_own_region(std::size_t size) {
  Descriptor memory(memfd_create("memif", 0));
  check(ftruncate(memory.get(), static_cast<off_t>(size)) == 0, "memif region");
  map_region(memory, size);
  return memory;
}

Link Link::connect(const std::string& path, unsigned log2_ring_size, std::size_t bytes) {
  Link link;
  link.socket_ = open_socket(path, ::connect);
  const auto ask = [&](Message message, const Descriptor& passed = Descriptor()) {
    send(link.socket_, std::move(message), passed);
    expect(link.socket_, Kind::ack);
  };
  expect(link.socket_, Kind::hello);
  ask(Message::of(Kind::init, version));

  const unsigned size = 1U << log2_ring_size;
  const std::size_t ring_bytes = sizeof(RingHeader) + size * sizeof(Buffer);
  for (const std::uint64_t region_size : {2 * ring_bytes, bytes}) {
    const auto index = static_cast<std::uint16_t>(link.regions_.size());
    ask(Message::of(Kind::add_region, index, region_size), link.add_own_region(region_size));
  }
  for (const std::uint16_t to_server : {std::uint16_t{1}, std::uint16_t{0}}) {
    const auto offset = static_cast<std::uint32_t>(to_server * ring_bytes);
    Ring& ring = to_server != 0 ? link.to_server_ : link.to_client_;
    ring = {reinterpret_cast<RingHeader*>(link.memory(0) + offset), size};
    *ring.header = {cookie, no_interrupts, 0, 0};
    // The zeros are the ring's index and region.
    ask(Message::of(Kind::add_ring, to_server, std::uint32_t{0}, offset,
                    static_cast<std::uint8_t>(log2_ring_size)),
        Descriptor(eventfd(0, EFD_NONBLOCK)));
  }
  send(link.socket_, Message::of(Kind::connect));
  expect(link.socket_, Kind::connected);
  return link;
}

Link Link::accept(const std::string& path) {
  constexpr std::uint16_t last_region = 255;
  constexpr std::uint16_t last_ring = 1;
  constexpr std::uint8_t largest_log2_ring_size = 14;
  Link link;
  const Descriptor listener = open_socket(path, ::bind);
  check(listen(listener.get(), 1) == 0, path.c_str());
  link.socket_ = Descriptor(::accept(listener.get(), nullptr, nullptr));
  send(link.socket_, Message::of(Kind::hello, std::array<char, 32>{"generator"}, version, version,
                                 last_region, last_ring, last_ring, largest_log2_ring_size));
  for (Message message = receive(link.socket_); message.at<Kind>(0) != Kind::connect;
       message = receive(link.socket_)) {
    if (message.at<Kind>(0) == Kind::add_region) {
      link.map_region(message.descriptor, message.at<std::uint64_t>(4));
    } else if (message.at<Kind>(0) == Kind::add_ring) {
      Ring& ring = (message.at<std::uint16_t>(2) & 1) != 0 ? link.to_server_ : link.to_client_;
      ring = {reinterpret_cast<RingHeader*>(link.regions_.at(message.at<std::uint16_t>(6)) +
                                            message.at<std::uint32_t>(8)),
              1U << message.at<std::uint8_t>(12)};
    }
    send(link.socket_, Message::of(Kind::ack));
  }
  link.to_server_.header->flags = no_interrupts;
  send(link.socket_, Message::of(Kind::connected));
  return link;
}

}  // namespace segue::perf::memif
