#include "lib/stats/stats_file.hpp"

#include <algorithm>
#include <cstring>

#include "lib/base/atomic.hpp"
#include "lib/base/format.hpp"

namespace segue::stats {
namespace {

constexpr std::array<char, 8> magic{'S', 'E', 'G', 'U', 'E', 'S', 'T', 'A'};
constexpr std::uint32_t format_version = 1;
constexpr std::uint32_t reserve_step = 1024;

std::size_t whole_pages(std::size_t bytes) { return round_up(bytes, 4096); }

template <std::size_t Size>
void add(std::array<std::uint64_t, Size>& sum, const std::array<std::uint64_t, Size>& part) {
  for (std::size_t i = 0; i < Size; ++i) sum[i] += load_acquire(part[i]);
}

}  // namespace

StatsFile::Layout::Layout(const Shape& shape)
    : workers(shape.workers),
      fc_arrays{.directory = whole_pages(sizeof(Header)),
                .counters = whole_pages(sizeof(WorkerTotals)),
                .slot_size = sizeof(ClassCounters),
                .ids = shape.limits.policies,
                .slots = shape.fc_array_slots},
      lists{.directory = fc_arrays.directory + whole_pages(sizeof(std::uint32_t) * fc_arrays.ids),
            .counters = fc_arrays.counters + whole_pages(fc_arrays.slot_size * fc_arrays.slots),
            .slot_size = sizeof(Counter),
            .ids = shape.limits.segment_lists,
            .slots = shape.list_slots},
      first_block(lists.directory + whole_pages(sizeof(std::uint32_t) * lists.ids)),
      block_size(lists.counters + whole_pages(lists.slot_size * lists.slots)) {}

Result<StatsFile> StatsFile::create(const std::string& path, const Shape& shape) {
  const Layout layout(shape);
  auto file = Mapping::create(path, layout.block(shape.workers), [&](Mapping& fresh) {
    Result<> backed = fresh.populate(0, sizeof(Header));
    for (unsigned worker = 0; backed && worker < shape.workers; ++worker) {
      backed = fresh.populate(layout.block(worker), sizeof(WorkerTotals));
    }
    return backed.map([&] {
      Header& header = *fresh.at<Header>();
      header.magic = magic;
      header.version = format_version;
      header.shape = shape;
    });
  });
  if (!file) return tl::unexpected(file.error());
  return StatsFile(std::move(*file), layout);
}

Result<StatsFile> StatsFile::open(const std::string& path) {
  auto file = Mapping::open(path);
  if (!file) return tl::unexpected(file.error());
  const Header& header = *file->at<Header>();
  if (header.magic != magic || header.version != format_version) {
    return fail("{} is not a Segue counter file of version {}", path, format_version);
  }
  const Layout layout(header.shape);
  if (layout.workers > max_workers || file->size() != layout.block(layout.workers)) {
    return fail("{} has the wrong size", path);
  }
  return StatsFile(std::move(*file), layout);
}

WorkerCounters StatsFile::worker(unsigned index) const {
  const std::size_t block = layout_.block(index);
  return {file_.at<WorkerTotals>(block),
          file_.at<ClassCounters>(block + layout_.fc_arrays.counters),
          file_.at<Counter>(block + layout_.lists.counters)};
}

bool StatsFile::reserve(ring::Table table, std::uint32_t ids, std::uint32_t slots) {
  Section& part = section(table);
  const auto step_up = [](std::uint32_t wanted, std::uint32_t most) {
    return std::min(static_cast<std::uint32_t>(round_up(wanted, reserve_step)), most);
  };
  const auto back = [&](std::size_t start, std::size_t size, std::uint32_t from, std::uint32_t to) {
    return file_.populate(start + from * size, (to - from) * size).has_value();
  };
  if (ids = step_up(ids, part.ids); ids > part.reserved_ids) {
    if (!back(part.directory, sizeof(std::uint32_t), part.reserved_ids, ids)) return false;
    part.reserved_ids = ids;
  }
  if (slots = step_up(slots, part.slots); slots > part.reserved_slots) {
    for (unsigned worker = 0; worker < layout_.workers; ++worker) {
      const std::size_t start = layout_.block(worker) + part.counters;
      if (!back(start, part.slot_size, part.reserved_slots, slots)) return false;
    }
    part.reserved_slots = slots;
  }
  return true;
}

void StatsFile::bind(ring::Handle handle, std::uint32_t slot) {
  const Section& part = section(handle.table);
  for (unsigned worker = 0; worker < layout_.workers; ++worker) {
    const std::size_t offset = layout_.block(worker) + part.counters + slot * part.slot_size;
    std::memset(file_.at<std::byte>(offset), 0, part.slot_size);
  }
  store_release(file_.at<std::uint32_t>(part.directory)[handle.index], slot);
}

Counter StatsFile::sum(const Section& section, std::uint32_t id, unsigned counter) const {
  Counter total;
  if (id >= section.ids) return total;
  const std::uint32_t slot = load_acquire(file_.at<std::uint32_t>(section.directory)[id]);
  if (slot >= section.slots) return total;
  for (unsigned worker = 0; worker < layout_.workers; ++worker) {
    const std::size_t offset = layout_.block(worker) + section.counters + slot * section.slot_size;
    const Counter& part = file_.at<Counter>(offset)[counter];
    total += {load_acquire(part.packets), load_acquire(part.bytes)};
  }
  return total;
}

ClassCounters StatsFile::read(ring::FcArrayId id) const {
  ClassCounters classes;
  for (unsigned i = 0; i < classes.size(); ++i) classes[i] = sum(layout_.fc_arrays, id.index, i);
  return classes;
}

Counter StatsFile::read(ring::ListId id) const { return sum(layout_.lists, id.index, 0); }

WorkerTotals StatsFile::totals() const {
  WorkerTotals total{};
  for (unsigned index = 0; index < layout_.workers; ++index) {
    const WorkerTotals& part = *worker(index).totals;
    add(total.received, part.received);
    add(total.sent, part.sent);
    add(total.drops, part.drops);
  }
  return total;
}

}  // namespace segue::stats
