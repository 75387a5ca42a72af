/* Segue's forwarding engine, for a host application that owns the EAL, the lcores and the ports.
 *
 * Functions that take an engine must be called by one thread at a time, the control thread. Each
 * forwarding thread has its own handle, and needs no lock. The library starts no forwarding thread,
 * keeps no global state, and never exits, logs, throws or handles a signal.
 *
 * A function that returns an int returns 0 on success, or -1 if it failed and changed nothing.
 * Every `error` argument may be null. */
#ifndef SEGUE_H
#define SEGUE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version increases with each release that extends the API. A library supports programs built
 * for any version up to its own. */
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
  uint8_t sends_chains; /* Nonzero if the port can send chained (multi-segment) mbufs. */
} segue_port;

typedef struct segue_settings {
  uint32_t version; /* SEGUE_API_VERSION. */
  uint32_t threads; /* 1 to 64. */
  const segue_port* ports;
  uint32_t port_count; /* 1 to 32. A port's number is its index in `ports`. */

  /* The path of a headend's configuration file, which must list the same ports. The engine then
   * creates its ring in that file's run directory, and `segue-control FILE` programs the engine. If
   * the path is null, the application programs the engine. */
  const char* config_file;

  /* These two fields are used only if `config_file` is null. */
  uint8_t source_address[16];
  uint32_t hash_seed;
} segue_settings;

/* Returns null on failure. */
segue_engine* segue_engine_create(const segue_settings* settings, segue_error* error);

/* Unregister all of the engine's threads first. */
void segue_engine_destroy(segue_engine* engine);

/* Applies the commands waiting on the ring, and frees table memory that no thread can still be
 * reading. Then sleeps for up to `wait_microseconds`, unless a command on the ring wakes it. Call
 * it at least 20 times a second. */
int segue_engine_poll(segue_engine* engine, uint32_t wait_microseconds, segue_error* error);

/* Reports a port's link state. If a link goes down after it has been up, packets take their
 * policy's other segment lists or its backup until the link returns. */
int segue_engine_set_link(segue_engine* engine, uint32_t port, int is_up);

/* Forwarding */

enum {
  SEGUE_SEND,    /* Send the packet on port `value`. */
  SEGUE_DROP,    /* Free the packet. `value` is the drop reason. */
  SEGUE_HOST,    /* For this node, or not IP. It arrived on interface `value`. */
  SEGUE_RESOLVE, /* Must leave on interface `value`, but its destination MAC is unknown. */
  SEGUE_TAKEN    /* The engine has kept or freed the packet. */
};

typedef struct segue_verdict {
  uint16_t kind;
  uint16_t value;
} segue_verdict;

/* Registers a forwarding thread, and may be called from any thread. `index` must be unused, and
 * below `threads` in the settings. Returns null on failure. */
segue_thread* segue_thread_register(segue_engine* engine, uint32_t index, segue_error* error);
void segue_thread_unregister(segue_thread* thread);

/* Rewrites Ethernet frames received on `port`, and gives each a verdict. An mbuf must not share its
 * buffer, and the buffer must be readable for 64 octets from the start of the frame.
 *
 * A port may use RSS, scatter, checksum validation and VLAN or QinQ stripping: a stripped tag is
 * put back into the frame, and its flag cleared. A port must not use LRO or keep the CRC, and a
 * frame must not have checksum or segmentation offload pending. The engine requests no transmit
 * offload. */
int segue_process(segue_thread* thread, uint32_t port, struct rte_mbuf* const* packets,
                  uint32_t count, segue_verdict* verdicts);

/* Hands over up to `room` packets that the engine has generated, such as fragments, ICMP errors and
 * probes, and returns their number. Call it in every iteration of the polling loop, with or without
 * traffic: no table memory is freed until every thread has called it. Thread 0 allocates its probes
 * from `pool`. */
uint32_t segue_thread_poll(segue_thread* thread, struct rte_mempool* pool,
                           struct rte_mbuf** packets, segue_verdict* verdicts, uint32_t room);

/* Programming
 *
 *   route -> policy -> [class] -> group ... -> segment list -> next hop
 *
 * The application chooses the ids: below 1,000,000 for next hops and lists, and below 500,000 for
 * groups and policies. A "put" function creates or replaces an object, and an "add" function needs
 * an unused id. These functions only stage a change; segue_commit() reports any error in it. */

enum { SEGUE_NONE, SEGUE_NEXT_HOP, SEGUE_LIST, SEGUE_GROUP, SEGUE_POLICY };

/* An action of kind SEGUE_NONE drops the packet. SEGUE_POLICY is not allowed here. */
typedef struct segue_action {
  uint32_t kind;
  uint32_t id;
} segue_action;

typedef struct segue_member {
  segue_action action;
  uint32_t weight; /* Not 0. */
  uint32_t key;    /* Unique in the group. A member keeps its flows while its key is unchanged. */
} segue_member;

typedef struct segue_prefix {
  uint8_t version; /* 4 or 6. */
  uint8_t length;
  uint8_t address[16]; /* IPv4 uses the first four octets. Bits past `length` must be 0. */
} segue_prefix;

/* A null `mac` marks the next hop as unreachable. */
void segue_put_next_hop(segue_engine* engine, uint32_t id, uint32_t port, const uint8_t* mac);

/* Adds a segment list of 1 to 32 SIDs, 16 octets each, in the order that a packet visits them. */
void segue_add_list(segue_engine* engine, uint32_t id, uint32_t next_hop, const void* sids,
                    uint32_t count);

/* Adds a group of 1 to 64 members, which share flows by weight (weighted ECMP). */
void segue_add_group(segue_engine* engine, uint32_t id, const segue_member* members,
                     uint32_t count);

/* `classes` has an action for each of the 8 forwarding classes. All 8 change atomically. */
void segue_put_policy(segue_engine* engine, uint32_t id, const segue_action* classes);

void segue_put_route(segue_engine* engine, const segue_prefix* prefix, uint32_t policy);
void segue_remove_route(segue_engine* engine, const segue_prefix* prefix);

/* The id can be reused at once. The object itself remains while another object refers to it. */
void segue_release(segue_engine* engine, uint32_t kind, uint32_t id);

/* `classes` has a forwarding class for each of the 64 DSCPs. By default, the class is the top three
 * bits of the DSCP. */
void segue_put_dscp_table(segue_engine* engine, const uint8_t* classes);

/* Stages any command in the ring's format, such as those for local SIDs, probes and classifier
 * rules. In that format, a policy of this API is an FC array and a target, both with the policy's
 * id. */
void segue_stage_command(segue_engine* engine, uint8_t type, const void* body, size_t size);

/* Applies all staged changes, up to 4,096, or none of them. Forwarding does not stop. The staged
 * changes are cleared whether or not the commit succeeds. */
int segue_commit(segue_engine* engine, segue_error* error);

/* Counters, summed over all threads. The policy or list id must be in use. */

typedef struct segue_counter {
  uint64_t packets;
  uint64_t bytes;
} segue_counter;

segue_counter segue_read_class(const segue_engine* engine, uint32_t policy,
                               uint32_t forwarding_class);
segue_counter segue_read_list(const segue_engine* engine, uint32_t list);
uint64_t segue_read_drops(const segue_engine* engine, uint32_t reason);

/* Returns the name of a drop reason, or null past the last reason. Reasons are numbered from 0. */
const char* segue_drop_name(uint32_t reason);

#ifdef __cplusplus
}
#endif

#endif
