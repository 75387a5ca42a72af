#include "lib/stats/stats_file.hpp"

#include <algorithm>
#include <cstring>

#include "lib/base/format.hpp"

namespace segue::stats {
namespace {

constexpr std::array<char, 8> magic{'S', 'E', 'G', 'U', 'E', 'S', 'T', 'A'};
constexpr std::uint32_t format_version = 6;
constexpr std::uint32_t reserve_step = 1024;
constexpr std::size_t rule_counters_size = sizeof(Counter) * max_rule_counters;

std::size_t whole_pages(std::size_t bytes) { return round_up(bytes, 4096); }

template <std::size_t Size>
void add(std::array<std::uint64_t, Size>& sum, const std::array<std::uint64_t, Size>& part) {
  for (std::size_t i = 0; i < Size; ++i) sum[i] += load_acquire(part[i]);
}

}  // namespace

StatsFile::Layout::Layout(const Shape& shape)
    : workers(shape.workers),
      header_size(sizeof(Header) + sizeof(TapStatus) * shape.interfaces),
      totals_size(whole_pages(sizeof(WorkerTotals) + sizeof(VlanCounters) * shape.interfaces)),
      rules(totals_size),
      first_block(whole_pages(header_size)),
      block_size(rules + whole_pages(rule_counters_size)) {
  const auto add_section = [&](ring::Table table, std::size_t slot_size, std::uint32_t slots) {
    const std::uint32_t ids = shape.limits.entries(table);
    sections[raw(table)] = {first_block, block_size, slot_size, ids, slots};
    first_block += whole_pages(sizeof(Binding) * ids);
    block_size += whole_pages(slot_size * slots);
  };
  add_section(ring::Table::fc_array, sizeof(ClassCounters), shape.fc_array_slots);
  add_section(ring::Table::list, sizeof(Counter), shape.list_slots);
  add_section(ring::Table::target, sizeof(Counter), shape.target_slots);
}

Result<StatsFile> StatsFile::create(const std::string& path, const Shape& shape) {
  const Layout layout(shape);
  const auto initialise = [&](Mapping& fresh) {
    Result<> populated = fresh.populate(0, layout.header_size);
    for (unsigned worker = 0; populated && worker < shape.workers; ++worker) {
      populated = fresh.populate(layout.block(worker), layout.totals_size);
    }
    return populated.map([&] {
      Header& header = *fresh.at<Header>();
      header.magic = magic;
      header.version = format_version;
      header.shape = shape;
    });
  };
  const std::size_t size = layout.block(shape.workers);
  auto file = path.empty() ? Mapping::anonymous(size) : Mapping::create(path, size, initialise);
  if (const auto ready = file && path.empty() ? initialise(*file) : Result<>(); !ready)
    return tl::unexpected(ready.error());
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
          file_.at<ClassCounters>(block + section(ring::Table::fc_array).counters),
          file_.at<Counter>(block + section(ring::Table::list).counters),
          file_.at<Counter>(block + section(ring::Table::target).counters),
          file_.at<Counter>(block + layout_.rules),
          file_.at<VlanCounters>(block + sizeof(WorkerTotals))};
}

bool StatsFile::reserve(ring::Table table, std::uint32_t ids, std::uint32_t slots) {
  Section& part = layout_.sections[raw(table)];
  const auto step_up = [](std::uint32_t wanted, std::uint32_t most) {
    return std::min(static_cast<std::uint32_t>(round_up(wanted, reserve_step)), most);
  };
  const auto populate = [&](std::size_t start, std::size_t size, std::uint32_t from,
                            std::uint32_t to) {
    return file_.populate(start + from * size, (to - from) * size).has_value();
  };
  if (ids = step_up(ids, part.ids); ids > part.reserved_ids) {
    if (!populate(part.directory, sizeof(Binding), part.reserved_ids, ids)) return false;
    part.reserved_ids = ids;
  }
  if (slots = step_up(slots, part.slots); slots > part.reserved_slots) {
    for (unsigned worker = 0; worker < layout_.workers; ++worker) {
      const std::size_t start = layout_.block(worker) + part.counters;
      if (!populate(start, part.slot_size, part.reserved_slots, slots)) return false;
    }
    part.reserved_slots = slots;
  }
  return true;
}

bool StatsFile::reserve_rule_counters() {
  for (unsigned worker = 0; !has_rule_counters_ && worker < layout_.workers; ++worker) {
    if (!file_.populate(layout_.block(worker) + layout_.rules, rule_counters_size)) return false;
  }
  return has_rule_counters_ = true;
}

Counter StatsFile::read_rule_counter(unsigned index) const {
  Counter total;
  for (unsigned each = 0; each < layout_.workers; ++each) {
    const Counter& own = worker(each).rules[index];
    total += {load_acquire(own.packets), load_acquire(own.bytes)};
  }
  return total;
}

void StatsFile::bind(ring::Handle handle, std::uint32_t slot) {
  const Section& part = section(handle.table);
  for (unsigned worker = 0; worker < layout_.workers; ++worker) {
    const std::size_t offset = layout_.block(worker) + part.counters + slot * part.slot_size;
    std::memset(file_.at<std::byte>(offset), 0, part.slot_size);
  }
  Binding& binding = file_.at<Binding>(part.directory)[handle.index];
  binding.path_mtu = binding.probe = 0;
  store_release(binding.slot, slot);
}

std::uint32_t StatsFile::slot(ring::ListId id) const {
  return load_acquire(file_.at<Binding>(section(ring::Table::list).directory)[id.index].slot);
}

std::uint16_t& StatsFile::path_mtu(ring::ListId id) const {
  return file_.at<Binding>(section(ring::Table::list).directory)[id.index].path_mtu;
}

std::uint16_t& StatsFile::probe_slot(ring::ListId id) const {
  return file_.at<Binding>(section(ring::Table::list).directory)[id.index].probe;
}

ProbeReading StatsFile::read_probe(ring::ListId id) const {
  const Probes& probes = header().probes;
  const unsigned slot = load_acquire(probe_slot(id)) % probe_slots;
  return {Liveness{load_acquire(probes.states[slot])}, probes.histories[slot]};
}

Counter StatsFile::sum(ring::Handle handle, unsigned counter) const {
  const Section& part = section(handle.table);
  Counter total;
  if (handle.index >= part.ids) return total;
  const std::uint32_t slot = load_acquire(file_.at<Binding>(part.directory)[handle.index].slot);
  if (slot >= part.slots) return total;
  for (unsigned worker = 0; worker < layout_.workers; ++worker) {
    const std::size_t offset = layout_.block(worker) + part.counters + slot * part.slot_size;
    const Counter& own = file_.at<Counter>(offset)[counter];
    total += {load_acquire(own.packets), load_acquire(own.bytes)};
  }
  return total;
}

ClassCounters StatsFile::read(ring::FcArrayId id) const {
  ClassCounters classes;
  for (unsigned i = 0; i < classes.size(); ++i) classes[i] = sum(id.handle(), i);
  return classes;
}

Counter StatsFile::read(ring::ListId id) const { return sum(id.handle()); }

Counter StatsFile::read(ring::TargetId local_sid) const { return sum(local_sid.handle()); }

VlanCounters StatsFile::read(InterfaceId vlan) const {
  VlanCounters total;
  for (unsigned index = 0; index < layout_.workers; ++index) {
    const VlanCounters& own = worker(index).vlans[raw(vlan)];
    total.received += load_acquire(own.received);
    total.sent += load_acquire(own.sent);
  }
  return total;
}

WorkerTotals StatsFile::totals() const {
  WorkerTotals total{};
  add(total.drops, header().host_drops);
  for (unsigned index = 0; index < layout_.workers; ++index) {
    const WorkerTotals& part = *worker(index).totals;
    add(total.received, part.received);
    add(total.sent, part.sent);
    add(total.refused, part.refused);
    add(total.drops, part.drops);
    add(total.events, part.events);
  }
  return total;
}

}  // namespace segue::stats
