/* Replaces DPDK's function in the example routers of earlier releases. DPDK's own unmaps memory
 * that its interrupt thread may still be reading, which crashes them now and then as they exit. */
int rte_eal_cleanup(void) { return 0; }
