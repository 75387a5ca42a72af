libsegue(3)

# NAME

libsegue - Segue's forwarding engine as a C library

# SYNOPSIS

*#include <segue.h>*

cc ... $(pkg-config --cflags --libs segue libdpdk)

# DESCRIPTION

libsegue adds SRv6 forwarding to a DPDK application. The application keeps
control of the EAL, the lcores and the ports.

The application creates an engine with *segue_engine_create*(), and then calls
*segue_engine_poll*() regularly from one thread.

Each forwarding thread calls *segue_thread_register*() once. The thread then
passes each burst of packets to *segue_process*(), and acts on the verdict for
each packet. It also calls *segue_thread_poll*() to collect packets that the
engine has generated.

*segue-control* can program the engine's tables. Alternatively, the application
stages changes with functions such as *segue_put_route*(), and applies them with
*segue_commit*().

_segue.h_ documents each function.

# SEE ALSO

*segue*(1), and _embedding.md_ and _examples/router.c_ in _/usr/share/doc/segue_.
