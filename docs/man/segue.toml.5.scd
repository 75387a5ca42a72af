segue.toml(5)

# NAME

segue.toml - the configuration of a Segue headend

# DESCRIPTION

A headend reads one TOML file. The *segue* service reads
_/etc/segue/segue.toml_, and *segue@*_NAME_ reads _/etc/segue/NAME.toml_. An
unknown key is a mistake. _configuration.md_, in _/usr/share/doc/segue_, has
every key, default and limit.

# TABLES

*[node]*
	The router id, the AS, the outer source address and the run directory.

*[dataplane]*, *[host]*
	The workers, the size of the tables, and the path to Linux.

*[[port]]*, *[[vrf]]*, *[[neighbor]]*, *[[route]]*
	Devices and their VLANs, routing tables, and what is static in them.

*[srv6]*, *[[local-sid]]*
	The encapsulation, the SID space and the endpoint behaviors.

*[classifier]*
	How a packet gets its forwarding class.

*[sr-policy]*, *[[color]]*, *[[policy]]*, *[[on-demand]]*, *[topology]*
	Policies, their selection and steering, and the network for dynamic paths.

*[[liveness]]*, *[reflector]*, *[[link-protection]]*
	Probes and protection.

*[bgp]*, *[[bgp.peer]]*
	Sessions, families and limits.

*[metrics]*
	The Prometheus endpoint.

# SEE ALSO

*segue*(1)
