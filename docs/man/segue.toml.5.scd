segue.toml(5)

# NAME

segue.toml - the configuration of a Segue headend

# DESCRIPTION

A headend reads one TOML file. The *segue* service reads
_/etc/segue/segue.toml_, and *segue@*_NAME_ reads _/etc/segue/NAME.toml_. An
unknown key is an error. Use *segue check* to find errors before you load a file.

This page lists only the tables. _configuration.md_, in _/usr/share/doc/segue_,
describes every key with its default and limits.

# TABLES

*[node]*
	The router ID, the AS number, the outer source address and the run directory.

*[dataplane]*, *[host]*
	The forwarding threads, the sizes of their tables, and the TAPs through which
	Linux uses the ports.

*[[port]]*, *[[vrf]]*, *[[neighbor]]*, *[[route]]*
	Devices and their VLANs, VRFs, static neighbors and static routes.

*[srv6]*, *[[local-sid]]*
	The encapsulation, the SID space, and this node's SIDs.

*[classifier]*
	How a packet gets its forwarding class.

*[sr-policy]*, *[[color]]*, *[[policy]]*, *[[on-demand]]*, *[topology]*
	SR Policies, the rules for selection and steering, and the topology on which
	dynamic paths are computed.

*[[liveness]]*, *[reflector]*, *[[link-protection]]*
	Liveness probes, the S-BFD reflector, and bypass policies for links.

*[bgp]*, *[[bgp.peer]]*
	BGP sessions, with their address families and limits.

*[metrics]*
	The Prometheus endpoint.

# SEE ALSO

*segue*(1)
