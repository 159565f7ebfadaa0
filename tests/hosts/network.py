"""Several hosts on one machine: network namespaces on a bridge that has no route out.

A host also has a home, a cache and a working folder of its own, and cannot see those of others.
"""

import contextlib
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

from tests.processes import Processes

HOME = "/mnt"  # where each host sees its own folder
_ENTER = 'mount --bind "$1" /mnt && mount -t tmpfs none "$2" && cd /mnt && shift 2 && exec "$@"'


def ip(*arguments, **options):
    return subprocess.run(["ip", *map(str, arguments)], check=True, text=True, **options)


class Namespace:
    def __init__(self, name):
        self.name = name
        ip("netns", "add", name)
        self.ip("link set lo up")

    def ip(self, command):
        ip("-n", self.name, *command.split())

    def do(self, *command, **options):
        return ip("netns", "exec", self.name, *command, **options)

    def cable(self, ours, other, theirs):
        self.ip(f"link add name {ours} type veth peer name {theirs} netns {other.name}")
        self.ip(f"link set dev {ours} up")
        other.ip(f"link set dev {theirs} up")

    def limit(self, device, rate):
        """Send at most so many bytes a second, with a queue of half a second."""
        shaping = f"qdisc add dev {device} root tbf rate {rate:.0f}bps burst 4k latency 500ms"
        self.do("tc", *shaping.split())


class Host(Namespace):
    def __init__(self, network, name, address):
        super().__init__(f"{network.prefix}-{name}")
        self.network, self.port, self.address, self.started = network, name, address, []
        self.folder = network.folder / name
        shutil.copytree(network.kernels, self.folder / "cache")

    def start(self, *command, env=None, **options):
        own = {"HOME": HOME, "TMPDIR": HOME, "NUMBA_CACHE_DIR": f"{HOME}/cache", "NO_PROXY": "*"}
        variables = [f"{name}={value}" for name, value in (own | (env or {})).items()]
        process = self.network.processes.start(
            "ip", "netns", "exec", self.name, "sh", "-c", _ENTER, "sh", self.folder,
            self.network.folder, "env", *variables, *command, **options,
        )  # fmt: skip
        self.started.append(process)
        return process

    def firewall(self, rule):
        """Drop the packets coming in that match a rule, unless they answer our own calls."""
        chain = f"type filter hook input priority 0; iif eth0 ct state new {rule} drop;"
        self.do("nft", "-f", "-", input=f"table ip wall {{ chain in {{ {chain} }}; }}\n")

    def open_firewall(self):
        self.do("nft", "delete table ip wall")

    @contextlib.contextmanager
    def cut_off(self):
        """Drop all that comes and goes at the bridge, so that neither side is told."""
        rules = f'iifname "{self.port}" drop; oifname "{self.port}" drop;'
        chain = f"chain through {{ type filter hook forward priority 0; {rules} }}"
        self.network.switch.do("nft", "-f", "-", input=f"table bridge cut {{ {chain}; }}\n")
        yield
        self.network.switch.do("nft", "delete table bridge cut")

    @contextlib.contextmanager
    def without_power(self):
        """Pull the cable and kill every process. The host comes back knowing no connection."""
        self.ip("link delete dev eth0")
        for process in self.started:
            process.kill()
            process.wait()
        ip("netns", "delete", self.name)
        super().__init__(self.name)
        yield
        self.network.connect(self)

    def traffic(self):
        """The bytes that this host has received and sent, with the headers of their packets."""
        files = [f"/sys/class/net/eth0/statistics/{way}_bytes" for way in ("rx", "tx")]
        return tuple(map(int, self.do("cat", *files, capture_output=True).stdout.split()))


class Network(contextlib.ExitStack):
    def __init__(self, folder, kernels):
        super().__init__()
        self.prefix, self.folder, self.kernels = uuid.uuid4().hex[:8], folder / "hosts", kernels
        self.switch = self._kept(Namespace(f"{self.prefix}-switch"))
        self.switch.ip("link add name bridge0 up type bridge")
        self.processes = Processes(folder)
        self._addresses = (f"10.77.0.{k}" for k in range(1, 255))

    def __exit__(self, *raised):
        self.processes.__exit__()
        return super().__exit__(*raised)

    def host(self, name):
        host = self._kept(Host(self, name, next(self._addresses)))
        self.connect(host)
        return host

    def connect(self, host):
        self._plug(host, "eth0", host.port)
        host.ip(f"link set dev eth0 address 02:00:00:00:00:{int(host.address.split('.')[3]):02x}")
        host.ip(f"address add {host.address}/24 dev eth0")

    def behind_nat(self, name, reaches):
        """A host that nobody can call, and that can call just one other."""
        router, host = self.host("router"), self._kept(Host(self, name, "192.168.77.2"))
        host.cable("eth0", router, "inside")
        router.ip("address add 192.168.77.1/24 dev inside")
        host.ip(f"address add {host.address}/24 dev eth0")
        host.ip("route add default via 192.168.77.1")
        router.do("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
        rules = f"""table ip router {{
            chain out {{ type nat hook postrouting priority 100; oif eth0 masquerade; }}
            chain through {{ type filter hook forward priority 0; policy drop
                ip daddr {reaches.address} accept; ct state established accept; }}
        }}\n"""
        router.do("nft", "-f", "-", input=rules)
        return host

    def behind_slow_link(self, name, round_trip, down, up):
        host = self._kept(Host(self, name, next(self._addresses)))
        wire = self._kept(Namespace(f"{self.prefix}-wire"))
        host.cable("eth0", wire, "near")
        host.ip(f"address add {host.address}/24 dev eth0")
        self._plug(wire, "far", name)
        host.limit("eth0", up)
        self.switch.limit(name, down)
        delay = sys.executable, Path(__file__).with_name("delay.py"), round_trip / 2
        self.processes.start("ip", "netns", "exec", wire.name, *delay).says("ready")
        return host

    def _plug(self, namespace, device, port):
        namespace.cable(device, self.switch, port)
        self.switch.ip(f"link set dev {port} master bridge0")

    def _kept(self, namespace):
        self.callback(ip, "netns", "delete", namespace.name)
        return namespace
