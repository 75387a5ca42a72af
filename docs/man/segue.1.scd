segue(1)

# NAME

segue - an SRv6 headend that takes per-flow SR Policies over BGP

# SYNOPSIS

*segue* [*--run-dir* _DIR_] _COMMAND_ [_OPTION_...]

# DESCRIPTION

Segue is an SRv6 headend and provider edge. It sends each class of traffic along
its own path. Segue learns the paths from a controller, reads them from its
configuration, or computes them.

*segue* _COMMAND_ *--help* lists a command's options. Most commands that print
state accept *--json*.

# COMMANDS

*run* _FILE_
	Run *segue-dataplane* and *segue-control* in the foreground, and restart
	either if it dies. SIGHUP reloads the file, and SIGTERM stops both daemons.

*check* _FILE_
	List the errors in a headend's configuration file.

*doctor* _FILE_
	Check that this machine can run the configuration: huge pages, the IOMMU,
	drivers, firmware, CPUs and NUMA. Suggest a fix for each problem.

*make-namespaces* _FILE_
	Create the network namespaces for the TAPs of the file's VRFs. The systemd
	units run this command before they start Segue.

*demo* [_PCAP_]
	Start a headend on virtual ports, and show where packets go.

The following commands talk to the running headend whose run directory is _DIR_.
The default is _/run/segue_.

*reload*
	Apply the changes in the configuration file. If any change cannot be
	applied, nothing changes.

*show* _TOPIC_ [*--where* _FIELD_=_VALUE_]
	Show the headend's state. The topics are *policy*, *route*, *peer*, *port*,
	*interface*, *neighbor*, *sid*, *liveness*, *rule*, *topology*, *traffic*,
	*counters* and *config*.

*top*
	Show the traffic rates of the busiest policies and their classes.

*events*
	Print each change of state as a line of JSON.

*explain* *--port* _NAME_ *--source* _ADDRESS_ *--destination* _ADDRESS_
	Show what would happen to a packet, and why, without sending the packet.

*trace*
	Show what happens to the next real packets that match a filter.

*capture* _FILE_
	Record the frames that the ports receive and send, in pcapng format.

The following commands help you to test a headend or a controller.

*announce* _FILE_
	Advertise a file's policies and routes over BGP.

*collect* _FILE_
	Print the policy state that headends report in BGP-LS.

*decode* [_INPUT_]
	Decode BGP messages, and say how a headend would treat them.

# EXAMPLES

List the invalid policies, each with its reason:

```
segue show policy --where valid=false
```

Show the path that a voice packet would take:

```
segue explain --port access --source 198.51.100.2 \\
    --destination 203.0.113.7 --dscp EF
```

# ENVIRONMENT

*SEGUE_LOG*
	Set this to *debug* for more detail in the log, which goes to standard error.

# EXIT STATUS

The status is 0 for success, 1 for a failure, and 2 for incorrect usage. Under
systemd, *run* exits with 78 if it cannot start.

# SEE ALSO

*segue.toml*(5), *libsegue*(3), and the manual in _/usr/share/doc/segue_. If you
are new to Segue, start with _tutorial.md_.
