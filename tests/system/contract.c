/* Tests the contract of segue.h from C, with two engines in one process and without the EAL. */
#include <rte_mbuf.h>
#include <segue.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) \
  ((condition) ? (void)0 : (printf("line %d: %s\n", __LINE__, error.text), exit(1)))
#define REFUSED(call, words) CHECK((call) && strstr(error.text, words) != NULL)

static segue_error error;
static const uint8_t neighbor[6] = {2, 0, 0, 0, 0, 2};
static const uint8_t sids[2][16] = {{0x20, 1, 0xd, 0xb8, 1}, {0x20, 1, 0xd, 0xb8, 2}};
static const segue_prefix everywhere = {.version = 6};

/* An IPv6 packet with DSCP 0. */
static const uint8_t frame[54] = {
    2, 0, 0, 0, 0, 1, 2, [12] = 0x86, 0xdd, 0x60, [20] = 59, 64, 0x20, [38] = 0x20};

/* Processes `frame`. Sets `first_sid` to the destination octet in which the two SIDs differ. */
static segue_verdict send_one(segue_thread* thread, uint8_t* first_sid) {
  uint8_t buffer[512] = {0};
  memcpy(buffer + 128, frame, sizeof frame);
  struct rte_mbuf mbuf = {.buf_addr = buffer,
                          .buf_len = sizeof buffer,
                          .data_off = 128,
                          .nb_segs = 1,
                          .pkt_len = 54,
                          .data_len = 54};
  struct rte_mbuf* packets[] = {&mbuf};
  segue_verdict verdict;
  CHECK(segue_process(thread, 1, packets, 1, &verdict) == -1 &&
        segue_process(thread, 0, packets, 1, &verdict) == 0);
  *first_sid = buffer[mbuf.data_off + 38 + 4];
  return verdict;
}

/* If the NIC stripped the tag of an unknown VLAN, the frame must not be treated as untagged. */
static void try_stripped_tags(segue_thread* thread) {
  const uint64_t one = RTE_MBUF_F_RX_VLAN_STRIPPED;
  const uint64_t flags[4] = {one, one, one | RTE_MBUF_F_RX_QINQ_STRIPPED, 0};
  uint8_t buffers[4][512] = {{0}};
  struct rte_mbuf mbufs[4];
  struct rte_mbuf* packets[4];
  for (int i = 0; i < 4; ++i) {
    /* The second mbuf has no headroom in which to restore its tag. */
    mbufs[i] = (struct rte_mbuf){.buf_addr = buffers[i],
                                 .buf_len = i == 1 ? sizeof frame : sizeof buffers[i],
                                 .data_off = i == 1 ? 0 : 128,
                                 .nb_segs = 1,
                                 .ol_flags = flags[i],
                                 .vlan_tci = 0xa007,
                                 .vlan_tci_outer = 9,
                                 .pkt_len = sizeof frame,
                                 .data_len = sizeof frame};
    packets[i] = &mbufs[i];
    memcpy(buffers[i] + mbufs[i].data_off, frame, sizeof frame);
  }
  segue_verdict verdicts[4];
  CHECK(segue_process(thread, 0, packets, 4, verdicts) == 0);
  CHECK(verdicts[0].kind == SEGUE_DROP && mbufs[0].ol_flags == 0 && mbufs[0].pkt_len == 58);
  CHECK(memcmp(buffers[0] + mbufs[0].data_off, "\2\0\0\0\0\1\2\0\0\0\0\0\x81\0\xa0\7\x86\xdd",
               18) == 0);
  CHECK(verdicts[1].kind == SEGUE_DROP &&
        strcmp(segue_drop_name(verdicts[1].value), "no_headroom") == 0);
  CHECK(verdicts[2].kind != SEGUE_SEND);
  CHECK(memcmp(buffers[2] + mbufs[2].data_off + 12, "\x88\xa8\0\x09\x81\0\xa0\7\x86\xdd", 10) == 0);
  CHECK(verdicts[3].kind == SEGUE_SEND);
}

static void put_policy(segue_engine* engine, segue_action action) {
  const segue_action classes[8] = {action};
  segue_put_policy(engine, 7, classes);
}

static void try_mistakes(segue_engine* engine) {
  segue_add_list(engine, 9, 1, sids, 33);
  REFUSED(segue_commit(engine, &error) == -1, "change 1: a list has 1 to 32 SIDs");
  segue_remove_route(engine, &everywhere);
  segue_put_route(engine, &(segue_prefix){4, 8, {10, 1}}, 7);
  REFUSED(segue_commit(engine, &error) == -1, "change 2: a prefix");
  segue_remove_route(engine, &everywhere);
  put_policy(engine, (segue_action){SEGUE_LIST, UINT32_MAX});
  CHECK(segue_commit(engine, NULL) == -1);
  segue_put_dscp_table(engine, (const uint8_t[64]){8});
  CHECK(segue_commit(engine, NULL) == -1);
  segue_stage_command(engine, 99, "", 0);
  REFUSED(segue_commit(engine, &error) == -1, "no command of type 99");
  CHECK(segue_commit(engine, NULL) == 0);
}

int main(void) {
  const segue_port port = {{2, 0, 0, 0, 0, 1}, 1500, 0};
  segue_settings settings = {SEGUE_API_VERSION + 1, 1, &port, 1, NULL, {0x20, 1}, 0};
  REFUSED(segue_engine_create(&settings, &error) == NULL, "version");
  settings.version = segue_api_version();
  settings.config_file = "/nonexistent.toml";
  REFUSED(segue_engine_create(&settings, &error) == NULL, "No such file");
  settings.config_file = NULL;
  segue_engine* engine = segue_engine_create(&settings, &error);
  segue_engine* other = segue_engine_create(&settings, &error);
  CHECK(engine != NULL && other != NULL);
  segue_thread* thread = segue_thread_register(engine, 0, &error);
  REFUSED(segue_thread_register(engine, 0, &error) == NULL, "registered already");
  REFUSED(segue_thread_register(engine, 1, &error) == NULL, "no thread 1");

  segue_put_next_hop(engine, 1, 0, neighbor);
  segue_add_list(engine, 1, 1, sids[0], 1);
  segue_add_list(engine, 2, 1, sids[1], 1);
  segue_add_group(engine, 1, &(segue_member){{SEGUE_LIST, 2}, 1, 1}, 1);
  put_policy(engine, (segue_action){SEGUE_LIST, 1});
  segue_put_route(engine, &everywhere, 7);
  CHECK(segue_commit(engine, &error) == 0);
  try_mistakes(engine);
  uint8_t sid;
  CHECK(send_one(thread, &sid).kind == SEGUE_SEND && sid == 1);

  put_policy(engine, (segue_action){SEGUE_GROUP, 1});
  segue_release(engine, SEGUE_LIST, 1);
  CHECK(segue_commit(engine, &error) == 0 && segue_engine_poll(engine, 0, &error) == 0);
  CHECK(send_one(thread, &sid).kind == SEGUE_SEND && sid == 2);
  CHECK(segue_read_class(engine, 7, 0).packets == 2 && segue_read_list(engine, 2).bytes == 40);
  try_stripped_tags(thread);

  segue_put_dscp_table(engine, (const uint8_t[64]){1});
  segue_release(engine, SEGUE_POLICY, 7);
  CHECK(segue_commit(engine, &error) == 0);
  const segue_verdict dropped = send_one(thread, &sid);
  CHECK(dropped.kind == SEGUE_DROP && strcmp(segue_drop_name(dropped.value), "blackhole") == 0);
  CHECK(segue_read_drops(engine, dropped.value) == 1 &&
        segue_read_drops(other, dropped.value) == 0);

  segue_thread_unregister(thread);
  segue_engine_destroy(engine);
  segue_engine_destroy(other);
  puts("ok");
  return 0;
}
