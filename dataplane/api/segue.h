/* Segue's forwarding engine, for a host that owns the EAL, the lcores and the ports.
 *
 * Calls that take an engine are for one thread at a time, the control thread. Each forwarding
 * thread has a handle of its own, and needs no lock. The library starts no forwarding thread, keeps
 * no global state, and never exits, logs, throws or handles a signal.
 *
 * A call that returns an int gives 0, or -1 if it failed and changed nothing. An error may be null.
 */
#ifndef SEGUE_H
#define SEGUE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* It grows with each release that adds something. A library serves programs of any version up to
 * its own. */
#define SEGUE_API_VERSION 1
uint32_t segue_api_version(void);

struct rte_mbuf;
struct rte_mempool;

typedef struct segue_engine segue_engine;
typedef struct segue_thread segue_thread;

typedef struct segue_error {
  char text[512];
} segue_error;

/* Engines */

typedef struct segue_port {
  uint8_t mac[6];
  uint16_t mtu;         /* 1280 to 9600. */
  uint8_t sends_chains; /* Not 0 if it can send a chain of mbufs. */
} segue_port;

typedef struct segue_settings {
  uint32_t version; /* SEGUE_API_VERSION. */
  uint32_t threads; /* 1 to 64. */
  const segue_port* ports;
  uint32_t port_count; /* 1 to 32. Ports are numbered by their place here. */

  /* A headend's file, which lists the same ports. The engine then makes its ring in the file's run
   * directory, and `segue-control FILE` programs it. If it is null, the host does. */
  const char* config_file;

  /* These count only where there is no file. */
  uint8_t source_address[16];
  uint32_t hash_seed;
} segue_settings;

/* Null if it fails. */
segue_engine* segue_engine_create(const segue_settings* settings, segue_error* error);

/* Its threads must have been unregistered. */
void segue_engine_destroy(segue_engine* engine);

/* Takes what is on the ring, and frees what no thread can see any more. Call it at least 20 times a
 * second. It then sleeps for up to that long, unless the ring wakes it. */
int segue_engine_poll(segue_engine* engine, uint32_t wait_microseconds, segue_error* error);

/* While a link that has been up is down, packets take their other lists and backups. */
int segue_engine_set_link(segue_engine* engine, uint32_t port, int is_up);

/* Forwarding */

enum {
  SEGUE_SEND,    /* Send it by the port `value`. */
  SEGUE_DROP,    /* Free it. `value` is the reason. */
  SEGUE_HOST,    /* It is for this node, or no IP, and came by the interface `value`. */
  SEGUE_RESOLVE, /* It is to leave by the interface `value`, where its destination has no known MAC.
                  */
  SEGUE_TAKEN    /* The engine has kept or freed it. */
};

typedef struct segue_verdict {
  uint16_t kind;
  uint16_t value;
} segue_verdict;

/* From any thread, with an index below the settings' `threads` that no other has. Null if it fails.
 */
segue_thread* segue_thread_register(segue_engine* engine, uint32_t index, segue_error* error);
void segue_thread_unregister(segue_thread* thread);

/* Rewrites Ethernet frames that came by a port, and gives each a verdict. Each must be the only
 * user of its buffer, which must be readable for 64 octets from the frame's start.
 *
 * A port may use RSS, scatter, checksum validation and VLAN or QinQ stripping: a stripped tag is
 * put back into the frame, and its flag cleared. It must not use LRO or keep the CRC, and a frame
 * must not be waiting for its checksum or segmentation. The engine asks for no transmit offload. */
int segue_process(segue_thread* thread, uint32_t port, struct rte_mbuf* const* packets,
                  uint32_t count, segue_verdict* verdicts);

/* Hands over up to `room` packets that the engine has made, such as fragments, ICMP errors and
 * probes, and returns how many. Call it in each round of polling, with or without traffic: until
 * every thread has, no table memory is freed. Thread 0 makes its probes from `pool`. */
uint32_t segue_thread_poll(segue_thread* thread, struct rte_mempool* pool,
                           struct rte_mbuf** packets, segue_verdict* verdicts, uint32_t room);

/* Programming
 *
 *   route -> policy -> [class] -> group ... -> segment list -> next hop
 *
 * The host picks the ids: below 1,000,000 for next hops and lists, and 500,000 for groups and
 * policies. "Put" makes or replaces, and "add" needs an unused id. These calls only stage a change;
 * segue_commit() reports any mistake in them. */

enum { SEGUE_NONE, SEGUE_NEXT_HOP, SEGUE_LIST, SEGUE_GROUP, SEGUE_POLICY };

/* With SEGUE_NONE it drops. It cannot name a policy. */
typedef struct segue_action {
  uint32_t kind;
  uint32_t id;
} segue_action;

typedef struct segue_member {
  segue_action action;
  uint32_t weight; /* Not 0. */
  uint32_t key;    /* Unique in its group. While it stays the same, the member keeps its flows. */
} segue_member;

typedef struct segue_prefix {
  uint8_t version; /* 4 or 6. */
  uint8_t length;
  uint8_t address[16]; /* IPv4 has the first four. No bit is set past the length. */
} segue_prefix;

/* With a null MAC, it is unreachable. */
void segue_put_next_hop(segue_engine* engine, uint32_t id, uint32_t port, const uint8_t* mac);

/* 1 to 32 SIDs of 16 octets each, in travel order. */
void segue_add_list(segue_engine* engine, uint32_t id, uint32_t next_hop, const void* sids,
                    uint32_t count);

/* 1 to 64 members, among which flows are shared. */
void segue_add_group(segue_engine* engine, uint32_t id, const segue_member* members,
                     uint32_t count);

/* An action for each of the 8 classes. All change in one step. */
void segue_put_policy(segue_engine* engine, uint32_t id, const segue_action* classes);

void segue_put_route(segue_engine* engine, const segue_prefix* prefix, uint32_t policy);
void segue_remove_route(segue_engine* engine, const segue_prefix* prefix);

/* The id is free at once. Its object lives on while another points at it. */
void segue_release(segue_engine* engine, uint32_t kind, uint32_t id);

/* A class for each of the 64 DSCPs. At first, it is the DSCP's top three bits. */
void segue_put_dscp_table(segue_engine* engine, const uint8_t* classes);

/* Any command of the ring's format, such as those for local SIDs, probes and rules. A policy here
 * is an FC array and a target there, both with its id. */
void segue_stage_command(segue_engine* engine, uint8_t type, const void* body, size_t size);

/* Applies all that has been staged, up to 4,096 changes, or none of it. Forwarding does not stop.
 * Either way nothing stays staged. */
int segue_commit(segue_engine* engine, segue_error* error);

/* Counters, over all threads. An id must be in use. */

typedef struct segue_counter {
  uint64_t packets;
  uint64_t bytes;
} segue_counter;

segue_counter segue_read_class(const segue_engine* engine, uint32_t policy,
                               uint32_t forwarding_class);
segue_counter segue_read_list(const segue_engine* engine, uint32_t list);
uint64_t segue_read_drops(const segue_engine* engine, uint32_t reason);

/* Reasons count from 0. It is null past the last. */
const char* segue_drop_name(uint32_t reason);

#ifdef __cplusplus
}
#endif

#endif
