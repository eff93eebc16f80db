"""Starts mbwu-kvserver and Redis, and speaks RESP to them."""
import contextlib
import signal
import socket
import subprocess
import tempfile

from support.programs import KVSERVER, free_port, wait_until


class ReplyError(str):
    pass


def encode(*words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
        self.replies = self.socket.makefile("rb")

    def close(self):
        self.replies.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def read(self):
        """The next reply. Raises EOFError when the server has closed the connection."""
        line = self.replies.readline()
        if not line:
            raise EOFError
        kind, text = line[:1], line[1:-2].decode()
        if kind in b"+-":
            return text if kind == b"+" else ReplyError(text)
        if kind == b":":
            return int(text)
        if kind == b"*":
            return [self.read() for _ in range(int(text))]
        return None if text == "-1" else self.replies.read(int(text) + 2)[:-2]

    def call(self, *words):
        self.send(encode(*words))
        return self.read()

    def counters(self):
        lines = self.call("INFO").decode().split("# Store")[1].split()
        return {name[len("mbwu_"):]: float(value)
                for name, value in (line.split(":") for line in lines)}

    def settle(self):
        wait_until(lambda: self.call("SETTLE") == 1, "the store to settle", timeout=120)


class Server:
    def __init__(self, process):
        self.process = process
        self.port = None
        self.clients = []
        self.stderr = None

    def connect(self):
        self.clients.append(Client(self.port))
        return self.clients[-1]


@contextlib.contextmanager
def _running(argv, stdin="", **options):
    with tempfile.TemporaryFile("w+") as errors, subprocess.Popen(
            [str(word) for word in argv], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=errors, text=True, **options) as process:
        server = Server(process)
        try:
            process.stdin.write(stdin)
            process.stdin.close()
            yield server
        finally:
            process.terminate()
            try:
                process.wait(120)
            finally:
                process.kill()
                for client in server.clients:
                    client.close()
            errors.seek(0)
            server.stderr = errors.read()
            print(server.stderr, end="")
        assert process.returncode in (0, -signal.SIGKILL), server.stderr
        assert process.stdout.read() == ""


@contextlib.contextmanager
def kvserver(folder, *arguments, **options):
    """Also checks that it prints its one line and no more, and ends with status 0 unless killed."""
    with _running([KVSERVER, "--dir", folder, "--listen", "127.0.0.1:0", *arguments],
                  **options) as server:
        said, _, port = server.process.stdout.readline().partition(":")
        assert said == "listening on 127.0.0.1"
        server.port = int(port)
        yield server


@contextlib.contextmanager
def redis(folder, *arguments):
    port = free_port()

    def accepts():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with _running(["redis-server", "--bind", "127.0.0.1", "--port", port, "--dir", folder,
                   "--save", "", "--logfile", "redis.log", *arguments]) as server:
        server.port = port
        wait_until(accepts, "Redis to listen")
        yield server
