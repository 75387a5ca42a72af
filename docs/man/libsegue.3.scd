libsegue(3)

# NAME

libsegue - Segue's forwarding engine as a C library

# SYNOPSIS

*#include <segue.h>*

cc ... $(pkg-config --cflags --libs segue libdpdk)

# DESCRIPTION

The host owns the EAL, the lcores and the ports. It makes an engine with
*segue_engine_create*(), and keeps calling *segue_engine_poll*() from one
thread.

Each forwarding thread calls *segue_thread_register*() once. Then it passes each
burst to *segue_process*(), acts on the verdicts, and takes the packets that the
engine has made from *segue_thread_poll*().

Either *segue-control* programs the engine, or the host does, with
*segue_put_route*() and its like, and then *segue_commit*().

_segue.h_ states the contract of each call.

# SEE ALSO

*segue*(1), and _embedding.md_ and _examples/router.c_ in _/usr/share/doc/segue_.
