segue(1)

# NAME

segue - an SRv6 headend that takes per-flow SR Policies over BGP

# SYNOPSIS

*segue* [*--run-dir* _DIR_] _COMMAND_ [_OPTION_...]

# DESCRIPTION

Segue sends each class of traffic down the SRv6 path that a controller, its
configuration or its own computation has chosen for it. *segue* _COMMAND_ *--help*
lists a command's options. Most take *--json*.

# COMMANDS

*run* _FILE_
	Run *segue-dataplane* and *segue-control* in the foreground, and start
	again one that dies. SIGHUP reloads the file, and SIGTERM stops both.

*check* _FILE_
	List every mistake in a headend's file.

*doctor* _FILE_
	Check huge pages, the IOMMU, drivers, firmware, CPUs and NUMA against the
	file, and name each remedy.

*make-namespaces* _FILE_
	Make the network namespaces that the file's VRFs need for their TAPs. The
	systemd units do this before they start Segue.

*demo* [_PCAP_]
	Start a headend on virtual ports, and show where packets go.

These ask the headend whose run directory is _DIR_, by default _/run/segue_:

*reload*
	Apply the changes to its file, all or none.

*show* _TOPIC_ [*--where* _FIELD_=_VALUE_]
	The topics are *policy*, *route*, *peer*, *port*, *interface*, *neighbor*,
	*sid*, *liveness*, *rule*, *topology*, *traffic*, *counters* and *config*.

*top*
	Show the rates of the busiest policies and their classes.

*events*
	Print changes of state as JSON lines.

*explain* *--port* _NAME_ *--source* _ADDRESS_ *--destination* _ADDRESS_
	Show what would become of a packet, and why.

*trace*
	Show the same for the next real packets that match a filter.

*capture* _FILE_
	Write the frames that the ports receive and send, as pcapng.

These are for the controller's side:

*announce* _FILE_
	Advertise a file's policies and routes over BGP.

*collect* _FILE_
	Print the policy state that peers report in BGP-LS.

*decode* [_INPUT_]
	Explain BGP messages, and what a headend would make of them.

# ENVIRONMENT

*SEGUE_LOG*
	Set to *debug* for more detail in the log, which goes to standard error.

# EXIT STATUS

0 for success, 1 for a failure, and 2 for wrong usage. Under systemd, *run*
exits with 78 if it cannot start.

# SEE ALSO

*segue.toml*(5), *libsegue*(3), and the manual in _/usr/share/doc/segue_.
