"""Power meters on loopback: the real snmpd, and stand-ins that speak a device's wire format."""
import base64
import hashlib
import http.server
import json
import os
import socket
import socketserver
import ssl
import subprocess
import threading
import urllib.request

from support.programs import wait_until

HANG = object()
CHASSIS = "/redfish/v1/Chassis"
SENSORS = f"{CHASSIS}/Server/Sensors"


class Moved(str):
    """A page that redirects to this location."""


class Served:
    def serve(self, server):
        self.server, self.requests, self.closing = server, [], threading.Event()
        server.daemon_threads = True
        server.handle_error = lambda *details: None  # a client that timed out has hung up
        self.address = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()


def redfish(**chassis):
    """Each chassis is (its older reading, its newer reading, its container); ... leaves one out."""
    pages = {CHASSIS: {"Members": [{"@odata.id": f"{CHASSIS}/{name}"} for name in chassis]}}
    for name, (older, newer, container) in chassis.items():
        path = f"{CHASSIS}/{name}"
        pages[path] = {"Id": name}
        if container:
            pages[path]["Links"] = {"ContainedBy": {"@odata.id": f"{CHASSIS}/{container}"}}
        if older is not ...:
            pages[path]["Power"] = {"@odata.id": f"{path}/Power"}
            pages[f"{path}/Power"] = {"PowerControl": [
                {"PowerCapacityWatts": 800, "PowerConsumedWatts": older,
                 "PowerMetrics": {"AverageConsumedWatts": 319}}]}
        if newer is not ...:
            pages[path]["EnvironmentMetrics"] = {"@odata.id": f"{path}/EnvironmentMetrics"}
            pages[f"{path}/EnvironmentMetrics"] = {"PowerWatts": {"Reading": newer}}
    return pages


def gpu_server(**sensors):
    """The tray has a reading in the usual place, and the server has one only among its sensors."""
    pages = redfish(Server=(None, ..., None), GpuTray=(..., 800, None))
    pages[f"{CHASSIS}/GpuTray"]["ChassisType"] = "Zone"
    pages[f"{CHASSIS}/Server"].update(ChassisType="Other", Sensors={"@odata.id": SENSORS})
    pages[SENSORS] = {"Members": [{"@odata.id": f"{SENSORS}/{name}"} for name in sensors]}
    for name, (reading, units, context) in sensors.items():
        pages[f"{SENSORS}/{name}"] = {"Reading": reading, "ReadingUnits": units,
                                      "PhysicalContext": context}
    return pages


GPU_SERVER = gpu_server(Inlet=(24, "Cel", "Chassis"), Cpu=(310, "W", "CPU"),
                        System=(1900, "W", "Chassis"))


def basic_login(user, password):
    expected = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
    return 'Basic realm="meter"', lambda header, path: header == expected


def digest_login(user, password):
    """RFC 7616 with SHA-256, as second-generation Shellys ask for it."""
    def sha(*parts):
        return hashlib.sha256(":".join(parts).encode()).hexdigest()

    def accepts(header, path):
        if not header.startswith("Digest "):
            return False
        got = urllib.request.parse_keqv_list(urllib.request.parse_http_list(header[7:]))
        return got["response"] == sha(sha(user, "shellyplug", password), "60dc59c6", got["nc"],
                                      got["cnonce"], "auth", sha("GET", path))
    return 'Digest qop="auth", realm="shellyplug", nonce="60dc59c6", algorithm=SHA-256', accepts


class HttpMeter(Served):
    """`pages` maps a request's target to JSON, raw bytes, an HTTP status, HANG, Moved, or a
    function that gives one of those. With `referer`, it hangs up on a request without that one."""

    def __init__(self, pages, login=None, certificate=None, referer=None):
        meter = self
        self.pages = pages

        class Handler(http.server.BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_GET(self):
                meter.requests.append(self.path)
                page = meter.pages.get(self.path, 404)
                page = page() if callable(page) else page
                if referer and self.headers.get("Referer") != referer(meter):
                    self.close_connection = True
                    return
                if login and not login[1](self.headers.get("Authorization", ""), self.path):
                    page = 401
                if page is HANG:
                    meter.closing.wait()
                    return
                body = page if isinstance(page, bytes) else json.dumps(page).encode()
                status = page if isinstance(page, int) else 200
                self.send_response(308 if isinstance(page, Moved) else status)
                if page == 401:
                    self.send_header("WWW-Authenticate", login[0])
                if isinstance(page, Moved):
                    self.send_header("Location", page)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *words):
                pass

        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True,
                                                do_handshake_on_connect=False)
        self.serve(server)
        self.url = f"{'https' if certificate else 'http'}://{self.address}"


class NutServer(Served):
    """`variables` of the UPS named rack: text, "ERR ..." or HANG."""

    def __init__(self, variables):
        meter = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                verb, kind, ups, name = self.rfile.readline().decode().split()
                assert (verb, kind) == ("GET", "VAR")
                value = variables.get(name, "ERR VAR-NOT-SUPPORTED")
                if value is HANG:
                    meter.closing.wait()
                elif ups != "rack":
                    self.wfile.write(b"ERR UNKNOWN-UPS\n")
                elif value.startswith("ERR "):
                    self.wfile.write(f"{value}\n".encode())
                else:
                    self.wfile.write(f"VAR {ups} {name} ".encode())
                    self.wfile.write(f'"{value}"\n'.encode())
                self.rfile.readline()

        self.serve(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))


class PtDaemon(Served):
    """Like SPEC's daemon, it has a sample only some time after a measurement has been started."""

    def __init__(self, watts, analyser="YokogawaWT310", mode="power", measuring=False):
        daemon = self
        self.measuring, self.polls = measuring, 0

        def answer(command):
            if command == "Hello":
                return "Hello, PTDaemon here!"
            if command == "Identify":
                return f"{analyser},1000,1,1,1,1,0,1,1,version=1.9.1,OS=Linux,mode={mode},1,1,1"
            if command == "Stop":
                stopped, daemon.measuring = daemon.measuring, False
                return "Stopping untimed measurement" if stopped \
                    else "Error: no measurement to stop"
            if command == "Go,0,0" and not daemon.measuring:
                daemon.measuring, daemon.polls = True, 0
                return "Starting untimed measurement, maximum 500000 samples at 1000ms"
            if command == "R*":
                daemon.polls += 1
                return f"Watts,{watts:f},Volts,230.1,Amps,1.1,PF,0.97" \
                    if daemon.measuring and daemon.polls > 2 else "No data"
            return "Error"

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                for line in self.rfile:
                    daemon.requests.append(line.decode().strip())
                    self.wfile.write(answer(line.decode().strip()).encode() + b"\r\n")

        self.serve(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))


class Snmpd:
    """net-snmp's own daemon, on a free port of loopback, with nothing but this configuration."""

    def __init__(self, folder, configuration):
        folder.mkdir()
        (folder / "pdu.conf").write_text(configuration)
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{free.getsockname()[1]}"
        self.log = folder / "log"
        self.process = subprocess.Popen(
            ["/usr/sbin/snmpd", "-f", "-C", "-c", folder / "pdu.conf", "-Lf", self.log,
             "-I", "override,vacm_conf,usmConf", f"udp:{self.address}"],
            env={**os.environ, "MIBS": "", "SNMP_PERSISTENT_DIR": str(folder / "state")})

    def __enter__(self):
        try:
            wait_until(lambda: self.log.exists() and "NET-SNMP version" in self.log.read_text(),
                       "snmpd")
        except AssertionError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *failure):
        self.process.terminate()
        self.process.wait()
