#include "dataplane/trace/tracer.hpp"

#include "dataplane/packet/buffer.hpp"

namespace segue::dataplane {
namespace {

IpAddress address_at(const std::uint8_t* octets, IpFamily family) {
  Reader in({octets, address_bits(family) / 8});
  return IpAddress::read(in, family);
}

}  // namespace

void Tracer::after(Stage stage) {
  const auto for_each_selected = [&](void (Tracer::*note)(std::size_t)) {
    for_each_packet(selected_, [&](std::size_t i) { (this->*note)(i); });
  };
  switch (stage) {
    case Stage::load: break;
    case Stage::parse: select_packets(); break;
    // Without a classifier, nothing else would clear the rule hits.
    case Stage::route: hits_.plain.fill(no_rule); break;
    case Stage::classify: for_each_selected(&Tracer::note_rule); break;
    case Stage::endpoint: for_each_selected(&Tracer::note_local_sids); break;
    case Stage::steer: for_each_selected(&Tracer::note_action); break;
    case Stage::rewrite: for_each_selected(&Tracer::note_verdict); verdicts_ += burst_.count;
  }
  targets_ = burst_.target;
}

void Tracer::select_packets() {
  const PacketSet parsed = burst_.ipv4 | burst_.ipv6;
  Keys keys;
  read_keys(burst_, parsed, port_, true, keys);
  selected_ = 0;
  for (unsigned i = 0; i < burst_.count; ++i) {
    const Key& key = keys[i];
    const IpFamily family = burst_.family(i);
    const auto vlan =
        static_cast<std::uint16_t>(has(burst_.tagged, i) ? burst_.tag[i] & wire::vlan_id_mask : 0);
    const Match by_interface{match_.port ? std::optional(port_) : std::nullopt,
                             match_.vlan ? std::optional(vlan) : std::nullopt};
    if (has(parsed, i) ? !key.matches(match_, family) : match_ != by_interface) continue;
    selected_ |= only(i);
    trace::TraceRecord& record = records_[i] = {.interface = burst_.interface[i]};
    if (!has(parsed, i)) continue;
    record.flags = trace::TraceRecord::is_ip;
    record.source = address_at(key.source.data(), family);
    record.destination = address_at(key.destination.data(), family);
    record.protocol = key.protocol;
    record.dscp = static_cast<std::uint8_t>(burst_.dscp[i]);
    record.source_port = wire::load_be16(&key.ports[0]);
    record.destination_port = wire::load_be16(&key.ports[2]);
    record.length = burst_.length[i];
  }
}

void Tracer::note_rule(std::size_t i) {
  records_[i].rule = hits_.plain[i];
  if (burst_.target[i] != targets_[i]) records_[i].flags |= trace::TraceRecord::is_steered_by_rule;
}

void Tracer::note_local_sids(std::size_t i) {
  const Slot target = burst_.target[i];
  const bool has_failed =
      target < built_in_targets && target != dropping_target(DropReason::no_route);
  if (!tables_.targets[targets_[i]].load().has(Target::local_sid) || target == targets_[i] ||
      has_failed)
    return;
  trace::TraceRecord& record = records_[i];
  record.flags |= trace::TraceRecord::is_routed_again;
  record.last_vrf = burst_.vrf[i];
  record.last_destination = address_at(
      burst_.ip(i) + (has(burst_.ipv4, i) ? wire::ipv4_destination : wire::ipv6_destination),
      burst_.family(i));
}

void Tracer::note_action(std::size_t i) {
  trace::TraceRecord& record = records_[i];
  record.forwarding_class = tables_.settings().classes[burst_.dscp[i]];
  if (burst_.dscp[i] >= dscp_values) record.flags |= trace::TraceRecord::has_given_class;
  if (burst_.action[i].kind() == Action::Kind::list) record.list_slot = burst_.action[i].slot();
}

void Tracer::note_verdict(std::size_t i) {
  trace::TraceRecord& record = records_[i];
  const Verdict verdict = verdicts_[i];
  record.fate = static_cast<trace::TraceRecord::Fate>(verdict.kind());
  if (verdict.is_drop()) record.reason = verdict.reason();
  if (verdict.kind() == Verdict::Kind::send) {
    record.port = verdict.port();
    record.size = burst_.packets[i]->pkt_len;
    copy_out(*burst_.packets[i], 0, static_cast<std::uint32_t>(record.octets().size()),
             record.head.data());
  }
  sink_(record);
}

}  // namespace segue::dataplane
