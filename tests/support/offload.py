"""A drive with a standing offload runtime, mbwuctl offload, and libmbwu through ctypes."""
import contextlib
import ctypes
import getpass
import json
import secrets
from decimal import Decimal

from support import references
from support.api import Rig
from support.programs import AGENT, BUILD, MBWUCTL, ROOT, run

# Each function's parameters, chosen so that records straddle 4 KiB pages.
CASES = {
    "tpch-q1": {}, "tpch-q6": {}, "tpch-q14": {}, "grep": {"pattern": "ab"},
    "similarity-join": {"query": "near the data a drive computes", "threshold": 0.3},
    "knn": {"dimensions": 99, "query": 100, "k": 9}, "statistics": {"columns": 1500},
    "sql": {"high": 300000}, "integration": {"query": "computational storage", "threshold": 0.5},
    "relief": {"dimensions": 37}, "rle": {},
    "count": {"value": -7}, "vector-add": {}, "array-merge": {},
}
TWO_INPUTS = {"tpch-q14", "relief", "vector-add", "array-merge", "pagerank"}
WITHOUT_FILTER = {"rle", "count", "vector-add", "array-merge", "pagerank"}
TO_END = 2**64 - 1


def settings(parameters):
    return [f"--param={name}={value}" for name, value in parameters.items()]


def generate(folder, function, size="200KiB", program=MBWUCTL, **parameters):
    files = [folder / f"{function}-{i}" for i in range(1 + (function in TWO_INPUTS))]
    run(program, "offload", "generate", function, "--output", *files, "--size", size,
        *settings(parameters), timeout=600)
    return files


def build_function(source, folder, name):
    run("cc", "-O1", "-shared", "-fPIC", f"-I{ROOT}", f"-I{ROOT}/offload", ROOT / source,
        "-o", folder / f"{name}.so")


class Drive:
    """Its one medium, `disk`, is the folder `data`. The caller `us` is this account."""

    def __init__(self, folder, program=AGENT, accounts=None, **offload):
        self.data, self.functions = folder / "data", folder / "functions"
        for made in (self.data, self.functions):
            made.mkdir()
        self.secret_file = folder / "us"
        self.secrets, callers = {}, {}
        for name, account in {"us": getpass.getuser(), **(accounts or {})}.items():
            self.secrets[name] = secrets.token_hex(16)
            (folder / name).write_text(self.secrets[name])
            (folder / name).chmod(0o600)
            callers[name] = {"secret_file": name, "account": account}
        self.rig = Rig(folder, program, media={"disk": {"directory": str(self.data)}},
                       functions_dir="functions",
                       offload={"listen": "127.0.0.1:0", "callers": callers, **offload})
        self.address = None

    @contextlib.contextmanager
    def running(self, *prefix):
        with self.rig.running(*prefix):
            self.address = self.rig.process.stdout.readline().split()[-1]
            yield self

    def command(self, *arguments, program=MBWUCTL):
        return [program, "offload", *arguments, "--runtime", self.address,
                "--secret-file", self.secret_file]

    def offload(self, function, files, *flags, program=MBWUCTL, **parameters):
        """Its JSON, with exact decimals."""
        said = run(*self.command(function, "--input", *files, "--json", *flags,
                                 *settings(parameters), program=program), timeout=600).stdout
        return json.loads(said, parse_float=Decimal)

    def refusal(self, function, files, *flags, expect=2, **parameters):
        done = run(*self.command(function, "--input", *files, *flags, *settings(parameters)),
                   expect=expect)
        assert done.stdout == ""
        return done.stderr

    def check(self, function, files, placements, program=MBWUCTL, **parameters):
        """Holds each placement's result and output against the reference, which it returns."""
        result, output = references.answer(function, files, **parameters)
        for placement in placements:
            if placement == "filter" and function in WITHOUT_FILTER:
                continue
            target = self.data / "output"
            flags = [] if output is None else ["--output", target]
            done = self.offload(function, files, "--placement", placement, "--page", "4KiB",
                                *flags, program=program, **parameters)
            assert done["result"] == result, placement
            if output is not None:
                assert target.read_bytes() == output and done["output_bytes"] == len(output)
                target.unlink()
        return result


class Extent(ctypes.Structure):
    _fields_ = [("path", ctypes.c_char_p), ("offset", ctypes.c_uint64),
                ("length", ctypes.c_uint64), ("input", ctypes.c_uint)]


class Refused(Exception):
    pass


class Library:
    """`library.vopen(...)` calls mbwu_vopen, and raises Refused with mbwu_error's text."""

    def __init__(self, drive, caller="us"):
        self.shared = ctypes.CDLL(BUILD / "lib/libmbwu.so.1")
        self.shared.mbwu_error.restype = ctypes.c_char_p
        self.drive = self.connect(drive.address, drive.secrets.get(caller, caller))

    def __getattr__(self, name):
        function = getattr(self.shared, f"mbwu_{name}")
        pointer = name in ("connect", "register", "register_extents", "vopen", "task_open")
        function.restype = (ctypes.c_void_p if pointer else ctypes.c_char_p if name == "vresult"
                            else ctypes.c_ssize_t if name in ("vread", "vwrite") else ctypes.c_int)

        def call(*arguments):
            returned = function(*(a.encode() if isinstance(a, str) else a for a in arguments))
            if returned is None or returned == -1:
                raise Refused(self.shared.mbwu_error().decode())
            return ctypes.c_void_p(returned) if pointer else returned
        return call

    @contextlib.contextmanager
    def opened(self, extents, function=None, flags=0, **parameters):
        """`extents` is a path, or a list of (path, offset, length[, input])."""
        extents = [(extents, 0, TO_END)] if isinstance(extents, str) else extents
        listed = (Extent * len(extents))(*((path.encode(), *rest) for path, *rest in extents))
        virtual = self.register_extents(self.drive, listed, ctypes.c_size_t(len(listed)), function)
        file = self.vopen(virtual, flags)
        texts = [f"{name}={value}".encode() for name, value in parameters.items()]
        try:
            self.send_params(file, (ctypes.c_char_p * (len(texts) + 1))(*texts))
            yield file
        finally:
            self.shared.mbwu_vclose(file, None)
            self.shared.mbwu_unregister(virtual)

    def chunks(self, file, size=10000):
        buffer = ctypes.create_string_buffer(size)
        while got := self.vread(file, buffer, ctypes.c_size_t(size)):
            yield memoryview(buffer)[:got]

    def read_all(self, extents, function=None, **parameters):
        with self.opened(extents, function, **parameters) as file:
            return b"".join(map(bytes, self.chunks(file))), json.loads(self.vresult(file))

    def write_all(self, extents, function, flags, data, step=777):
        with self.opened(extents, function, flags) as file:
            for at in range(0, len(data), step):
                self.vwrite(file, data[at:at + step], ctypes.c_size_t(len(data[at:at + step])))
            return json.loads(self.vresult(file))
