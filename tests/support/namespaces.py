"""Two network namespaces joined by a veth pair. They last only as long as the processes that hold
them, so even a killed test leaves nothing behind."""
import subprocess

from support.programs import run


class Namespace:
    def __init__(self, address):
        self.address, self.link = address, "wire"
        self.holder = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo && exec cat"],
                                       stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.holder.stdout.readline(), "cannot make a network namespace"
        self.enter = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]

    def run(self, *argv, **options):
        return run(*self.enter, *argv, **options)

    def shape(self, rate):
        """Limits what leaves this side, to a rate such as "8mbit"."""
        self.run("tc", "qdisc", "replace", "dev", self.link, "root", "tbf", "rate", rate,
                 "burst", "16kb", "limit", "4mb")


class JoinedNamespaces:
    def __enter__(self):
        near, far = self.sides = Namespace("192.0.2.1"), Namespace("192.0.2.2")
        near.run("ip", "link", "add", near.link, "type", "veth", "peer", "name", far.link,
                 "netns", far.holder.pid)
        for side in self.sides:
            side.run("ip", "-batch", "-", input=f"address add {side.address}/24 dev {side.link}\n"
                     f"link set {side.link} up\nlink set lo up\n")
        return self.sides

    def __exit__(self, *failure):
        for side in self.sides:
            side.holder.communicate()
