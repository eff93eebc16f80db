"""Starts mbwu-kvserver with the hash engine, on a folder or a drive."""
import contextlib

from support.drives import Drive
from support.kvserver import _running
from support.programs import KVSERVER


@contextlib.contextmanager
def hash_server(place, engine_options="", *flags, **options):
    with _running([KVSERVER, "--device" if isinstance(place, Drive) else "--dir", place, "--listen",
                   "127.0.0.1:0", "--engine", "hash", "--engine-options", engine_options, *flags],
                  **options) as server:
        server.port = int(server.process.stdout.readline().rpartition(":")[2])
        yield server
