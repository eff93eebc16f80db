"""Starts agents, and speaks their API by common/api.proto alone, sharing no code with them."""
import contextlib
import http.client
import itertools
import signal
import ssl
import subprocess
import tempfile
from urllib.parse import urlsplit

import yaml

from support.programs import AGENT, run, wait_until
from support.records import leb128

CONTENT_TYPE = "application/x-protobuf"
SECOND = 10**9


def varint(number):
    return bytes([number & 0x7f | 0x80]) + varint(number >> 7) if number > 0x7f else bytes([number])


def encode(fields):
    """From {field number: a number, text, bytes, another such dict, or a list of these}."""
    out = b""
    for number, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, int):
                out += varint(number << 3) + varint(value)
                continue
            data = encode(value) if isinstance(value, dict) else value
            data = data.encode() if isinstance(data, str) else data
            out += varint(number << 3 | 2) + varint(len(data)) + data
    return out


def decode(data):
    """To {field number: a list of numbers or bytes}."""
    fields, at = {}, 0
    while at < len(data):
        key, at = leb128(data, at)
        if key & 7 == 0:
            value, at = leb128(data, at)
        else:
            length, at = leb128(data, at) if key & 7 == 2 else ({1: 8, 5: 4}[key & 7], at)
            value, at = data[at:at + length], at + length
        fields.setdefault(key >> 3, []).append(value)
    return fields


class Rig:
    """A folder set up by `mbwu-agent --init`, with these settings. It offers none of this
    machine's drives."""

    def __init__(self, folder, program=AGENT, names=(), **settings):
        self.folder, self.program = folder, program
        self.config = folder / "agent.yaml"
        self.token_file, self.certificate = folder / "token", folder / "certificate.pem"
        run(program, "--init", "--config", self.config, *(f"--name={name}" for name in names))
        self.token = self.token_file.read_text().strip()
        self.settings = {**yaml.safe_load(self.config.read_text()), "media": {}}
        self.configure(**{"listen": "127.0.0.1:0", **settings})
        self.url = self.process = self.log = None
        self.sequence = itertools.count(1)

    def configure(self, **settings):
        """None removes a setting."""
        self.settings = {k: v for k, v in {**self.settings, **settings}.items() if v is not None}
        self.config.write_text(yaml.safe_dump(self.settings))

    @property
    def access(self):
        """As a campaign names this agent."""
        return {"url": self.url, "token_file": str(self.token_file),
                "ca_file": str(self.certificate)}

    @property
    def port(self):
        return urlsplit(self.url).port

    @contextlib.contextmanager
    def running(self, *prefix):
        with tempfile.TemporaryFile("w+") as errors, subprocess.Popen(
                [*prefix, self.program, "--config", self.config], stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE, stderr=errors, text=True) as process:
            self.process = process
            try:
                self.url = process.stdout.readline().strip().removeprefix("listening on ")
                assert self.url.startswith("http")
                yield self
            finally:
                killed = process.returncode == -signal.SIGKILL  # by the test, which waited for it
                process.send_signal(signal.SIGCONT)
                process.terminate()
                try:
                    process.wait(120)
                finally:
                    process.kill()
                errors.seek(0)
                self.log = errors.read()
                print(self.log, end="")
            assert killed or process.returncode == 0, self.log

    def connect(self):
        if self.url.startswith("http:"):
            return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        return http.client.HTTPSConnection(
            "127.0.0.1", self.port, timeout=60,
            context=ssl.create_default_context(cafile=self.certificate))

    def post(self, route, body=b"", headers=None, connection=None, method="POST"):
        """Gives the status and the decoded reply. A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": CONTENT_TYPE,
                   "Mbwu-Session": "a test", "Mbwu-Sequence": str(next(self.sequence)),
                   **(headers or {})}
        with contextlib.ExitStack() as stack:
            connection = connection or stack.enter_context(contextlib.closing(self.connect()))
            connection.request(method, f"/v1/{route}",
                               encode(body) if isinstance(body, dict) else body,
                               {name: text for name, text in headers.items() if text is not None})
            reply = connection.getresponse()
            data = reply.read()
            ours = reply.getheader("Content-Type") == CONTENT_TYPE
            return reply.status, decode(data) if ours else {}

    def ask(self, route, body=b""):
        status, reply = self.post(route, body)
        assert status == 200, reply
        return reply

    def open_session(self, holder="a test"):
        self.ask("session/open", {1: holder, 2: 300 * SECOND, 3: SECOND})

    def run_job(self, job, until):
        """Gives the kind and the text of the job's first event that is `until`, or FAILED (9)."""
        def heard():
            events = [decode(event) for event in self.ask("session/poll").get(2, [])]
            return next(((e[2][0], e.get(3, [b""])[0].decode()) for e in events
                         if e[1] == [job[1]] and e[2][0] in (until, 9)), None)
        self.ask("job/start", job)
        return wait_until(heard, "the job's event", timeout=120)
