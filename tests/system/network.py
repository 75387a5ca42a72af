"""Three Linux nodes around a headend.

    host -- segue --+-- north
                    +-- south
"""

from bed import table

LINKS = {"host": 1, "north": 2, "south": 3}


def address(name, version, host=2):
    return f"10.0.{LINKS[name]}.{host}" if version == 4 else f"2001:db8:{LINKS[name]}::{host}"


def addresses(name, host):
    return [f"{address(name, 4, host)}/24", f"{address(name, 6, host)}/64"]


def ports(driver="af_packet", mtu=1500):
    return "".join(
        table(
            "port",
            name=name,
            device=f"net_{driver}{n},iface={name}",
            mtu=mtu,
            addresses=addresses(name, 1),
        )
        for name, n in LINKS.items()
    )


def connect(net, name):
    """Connects a node to the headend, and makes the headend its default router."""
    node = getattr(net, name)
    net.segue.join(name, node, "eth0", offloads=True)
    node.ip(*(f"addr add {each} dev eth0" for each in addresses(name, 2)))
    node.ip(*(f"route add default via {address(name, version, 1)}" for version in (4, 6)))


def build(namespaces):
    net = namespaces("segue", *LINKS)
    for name in LINKS:
        connect(net, name)
    return net
