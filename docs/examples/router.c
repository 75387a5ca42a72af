/* A virtual router on libsegue. It owns the EAL, one lcore and all ports that the EAL finds.
 *
 *   cc router.c $(pkg-config --cflags --libs segue libdpdk) -o router
 *   ./router EAL-OPTION... [-- FILE]
 *
 * If you name a headend's FILE, run `segue-control FILE` to program the router. Otherwise the
 * router programs itself: packets to 203.0.113.0/24 leave by port 1, in SRv6 if they are marked EF.
 */
#include <arpa/inet.h>
#include <inttypes.h>
#include <rte_ethdev.h>
#include <segue.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BURST = 64, MOST_PORTS = 8, DESCRIPTORS = 1024, MTU = 2000 };

static atomic_bool stopping;
static struct rte_mempool* pool;
static uint16_t port_count;

static void stop(int signal) {
  (void)signal;
  stopping = true;
}

static segue_port start_port(uint16_t id) {
  const struct rte_eth_conf conf = {0};
  struct rte_ether_addr mac;
  if (rte_eth_dev_configure(id, 1, 1, &conf) != 0 ||
      rte_eth_rx_queue_setup(id, 0, DESCRIPTORS, rte_socket_id(), NULL, pool) != 0 ||
      rte_eth_tx_queue_setup(id, 0, DESCRIPTORS, rte_socket_id(), NULL) != 0 ||
      rte_eth_dev_start(id) != 0 || rte_eth_macaddr_get(id, &mac) != 0) {
    rte_exit(EXIT_FAILURE, "cannot start port %u\n", id);
  }
  segue_port port = {.mtu = MTU};
  memcpy(port.mac, mac.addr_bytes, sizeof port.mac);
  return port;
}

static void program(segue_engine* engine) {
  enum { CORE = 1, GOLD = 1, PER_FLOW = 1, EF_CLASS = 46 >> 3 };
  segue_put_next_hop(engine, CORE, 1, (const uint8_t[]){2, 0, 0, 0, 0x0f, 2});

  struct in6_addr sids[2];
  inet_pton(AF_INET6, "2001:db8:100::1", &sids[0]);
  inet_pton(AF_INET6, "2001:db8:100::2", &sids[1]);
  segue_add_list(engine, GOLD, CORE, sids, 2);

  segue_action classes[8];
  for (int i = 0; i < 8; ++i) classes[i] = (segue_action){SEGUE_NEXT_HOP, CORE};
  classes[EF_CLASS] = (segue_action){SEGUE_LIST, GOLD};
  segue_put_policy(engine, PER_FLOW, classes);
  segue_put_route(engine, &(segue_prefix){4, 24, {203, 0, 113}}, PER_FLOW);

  segue_error error;
  if (segue_commit(engine, &error) != 0) rte_exit(EXIT_FAILURE, "%s\n", error.text);
}

/* A real application would send in batches, and pass SEGUE_HOST and SEGUE_RESOLVE packets to its
 * own network stack. */
static void act_on(struct rte_mbuf** packets, const segue_verdict* verdicts, uint32_t count) {
  for (uint32_t i = 0; i < count; ++i) {
    const segue_verdict verdict = verdicts[i];
    const bool is_gone =
        verdict.kind == SEGUE_TAKEN ||
        (verdict.kind == SEGUE_SEND && rte_eth_tx_burst(verdict.value, 0, &packets[i], 1) == 1);
    if (!is_gone) rte_pktmbuf_free(packets[i]);
  }
}

static int forward(void* engine) {
  segue_error error;
  segue_thread* thread = segue_thread_register(engine, 0, &error);
  if (thread == NULL) rte_exit(EXIT_FAILURE, "%s\n", error.text);

  struct rte_mbuf* packets[BURST];
  segue_verdict verdicts[BURST];
  while (!stopping) {
    for (uint16_t port = 0; port < port_count; ++port) {
      const uint16_t count = rte_eth_rx_burst(port, 0, packets, BURST);
      segue_process(thread, port, packets, count, verdicts);
      act_on(packets, verdicts, count);
    }
    act_on(packets, verdicts, segue_thread_poll(thread, pool, packets, verdicts, BURST));
  }
  segue_thread_unregister(thread);
  return 0;
}

int main(int argc, char** argv) {
  signal(SIGINT, stop);
  signal(SIGTERM, stop);
  const int used = rte_eal_init(argc, argv);
  if (used < 0 || rte_lcore_count() < 2)
    rte_exit(EXIT_FAILURE, "the EAL must start with two lcores\n");
  pool = rte_pktmbuf_pool_create("packets", 16383, 256, 0, 3072, (int)rte_socket_id());
  if (pool == NULL) rte_exit(EXIT_FAILURE, "cannot make the buffers\n");

  segue_port ports[MOST_PORTS];
  port_count = RTE_MIN(rte_eth_dev_count_avail(), (uint16_t)MOST_PORTS);
  for (uint16_t id = 0; id < port_count; ++id) ports[id] = start_port(id);

  segue_settings settings = {.version = SEGUE_API_VERSION,
                             .threads = 1,
                             .ports = ports,
                             .port_count = port_count,
                             .config_file = used + 1 < argc ? argv[used + 1] : NULL};
  inet_pton(AF_INET6, "2001:db8:ffff::1", settings.source_address);
  segue_error error;
  segue_engine* engine = segue_engine_create(&settings, &error);
  if (engine == NULL) rte_exit(EXIT_FAILURE, "%s\n", error.text);
  if (settings.config_file == NULL) program(engine);

  rte_eal_remote_launch(forward, engine, rte_get_next_lcore(rte_lcore_id(), 1, 1));
  fputs("The router is running.\n", stderr);
  while (!stopping) {
    if (segue_engine_poll(engine, 10000, &error) != 0) fprintf(stderr, "%s\n", error.text);
    for (uint16_t id = 0; id < port_count; ++id) {
      struct rte_eth_link link;
      if (rte_eth_link_get_nowait(id, &link) == 0)
        segue_engine_set_link(engine, id, link.link_status);
    }
  }
  rte_eal_mp_wait_lcore();

  for (uint32_t reason = 0; segue_drop_name(reason) != NULL; ++reason) {
    const uint64_t count = segue_read_drops(engine, reason);
    if (count != 0) printf("%" PRIu64 " dropped as %s\n", count, segue_drop_name(reason));
  }
  segue_engine_destroy(engine);
  for (uint16_t id = 0; id < port_count; ++id) {
    rte_eth_dev_stop(id);
    rte_eth_dev_close(id);
  }
  /* rte_eal_cleanup() is left out, because it can unmap memory that the interrupt thread reads. */
  return 0;
}
