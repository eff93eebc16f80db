"""Hosts in network namespaces, each with an agent of its own, around a switch on which the
controller runs."""
import contextlib

from support.api import Rig
from support.namespaces import Namespace


class Host(Rig):
    def __init__(self, folder, switch, number, **settings):
        self.namespace, self.switch_port = Namespace(f"192.0.2.{number}"), f"port{number}"
        self.address = self.namespace.address
        switch.run("ip", "-batch", "-", input=(
            f"link add {self.switch_port} type veth peer name wire"
            f" netns {self.namespace.holder.pid}\nlink set {self.switch_port} master wire up\n"))
        self.namespace.run("ip", "-batch", "-", input=(
            f"address add {self.address}/24 dev wire\nlink set wire up\nlink set lo up\n"))
        folder.mkdir()
        super().__init__(folder, names=[self.address], listen=f"{self.address}:7420", **settings)


class Lab(contextlib.ExitStack):
    def __init__(self, folder, *names, **settings):
        super().__init__()
        self.switch = Namespace("192.0.2.1")
        self.callback(self.switch.holder.communicate)
        self.switch.run("ip", "-batch", "-", input=(
            "link add wire type bridge\naddress add 192.0.2.1/24 dev wire\n"
            "link set wire up\nlink set lo up\n"))
        self.hosts = {}
        for number, name in enumerate(names, 2):
            host = self.hosts[name] = Host(folder / name, self.switch, number, **settings)
            self.callback(host.namespace.holder.communicate)
            self.start(name)

    def __getitem__(self, name):
        return self.hosts[name]

    def start(self, name, *prefix):
        self.enter_context(self[name].running(*self[name].namespace.enter, *prefix))

    def cut(self, name):
        self.switch.run("ip", "link", "set", self[name].switch_port, "nomaster")

    def mend(self, name):
        self.switch.run("ip", "link", "set", self[name].switch_port, "master", "wire")

    def roles(self):
        """The keys of a platform whose hosts are named after their roles."""
        keys = {"platform": "agent", "client": "client", "target": "target"}
        return {keys[name]: host.access for name, host in self.hosts.items()}
