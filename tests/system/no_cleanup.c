/* The example routers of earlier releases are linked with this function in place of DPDK's. DPDK's
 * version unmaps memory that its interrupt thread may still be reading, and so can crash a router
 * as it exits. */
int rte_eal_cleanup(void) { return 0; }
