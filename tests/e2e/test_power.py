"""Each meter, through the real collectd, against snmpd or a stand-in for its device."""
import contextlib
import itertools
import os
import socket
import stat
import time
from pathlib import Path

import pytest

from support.meter_servers import (GPU_SERVER, HANG, SENSORS, HttpMeter, Moved, NutServer,
                                   PtDaemon, Snmpd, basic_login, digest_login, gpu_server, redfish)
from support.programs import run, wait_until
from support.sampling import PROBE, Sampler, is_running, write_config, write_tree

SECRET = 'p&ss w"rd\\é'
STATUS = "/cm?cmnd=Status%2010"
SWITCH = "/rpc/Switch.GetStatus?id=0"


def tasmota(power):
    return {"StatusSNS": {"Time": "2026-01-05T10:00:00", "ENERGY": {
        "Total": 3.185, "Today": 0.2, "Power": power, "ApparentPower": 99, "Voltage": 231}}}


def dcmi(watts, state):
    return f"""
    Instantaneous power reading:                   {watts} Watts
    Minimum during sampling period:                 12 Watts
    Maximum during sampling period:                702 Watts
    Average power reading over sample period:      288 Watts
    IPMI timestamp:                           Unspecified    Sampling period:   01131466 Seconds.
    Power reading state is:                   {state}

"""


def with_trailing_slashes(pages):
    return {**{path: Moved(path + "/") for path in pages},
            **{path + "/": page for path, page in pages.items()}}


def certificate(folder, name, *options):
    files = folder / f"{name}.pem", folder / f"{name}.key"
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
        "-subj", f"/CN={name}", *options, "-out", files[0], "-keyout", files[1])
    return files


def script(folder, name, body):
    write_tree(folder, {name: f"#!/bin/sh\n{body}"})
    (folder / name).chmod(0o755)
    return str(folder / name)


def network_meters(folder, stack):
    def http(kind, pages, login=None, tls=None, referer=None, **options):
        server = stack.enter_context(HttpMeter(pages, login, tls, referer))
        return {"type": kind, "url": server.url, **options}

    tls = certificate(folder, "bmc", "-addext", "subjectAltName=IP:127.0.0.1")
    factory = certificate(folder, "factory")
    other = http("tasmota", {STATUS: tasmota(1)})
    write_tree(folder, {"password": SECRET + "\r"})
    bmc, login = redfish(U1=(344, ..., None)), basic_login("root", SECRET)
    two = redfish(A=(100, ..., None), B=(200, ..., None))
    refusing = stack.enter_context(socket.socket())
    refusing.bind(("127.0.0.1", 0))
    closed = f"127.0.0.1:{refusing.getsockname()[1]}"
    ups = stack.enter_context(NutServer({
        "ups.realpower": "0230", "ups.power": "251.5", "outlet.1.current": "0.5",
        "input.realpower": "ERR DATA-STALE", "output.realpower": HANG,
        "outlet.2.realpower": "n/a"}))
    nut = {"type": "nut", "address": ups.address, "ups": "rack"}
    return {
        "tasmota": http("tasmota", {STATUS: tasmota(41.5)}),
        "tasmota_login": http("tasmota", {
            f"{STATUS}&user=admin&password=p%26ss%20w%22rd%5C%C3%A9": tasmota(42)},
            password=SECRET),
        "tasmota_locked": http("tasmota", {STATUS: {"WARNING": "Need user=<username>&password="}}),
        "tasmota_old": http("tasmota", {STATUS: {"Command": "Unknown"},
                                        "/cm?cmnd=Status%208": tasmota(43)}),
        "tasmota_both": http("tasmota", {STATUS: tasmota([10, 20.5])}),
        "tasmota_second": http("tasmota", {STATUS: tasmota([10, 20.5])}, channel=2),
        "tasmota_third": http("tasmota", {STATUS: tasmota([10, 20.5])}, channel=3),
        "tasmota_zero": http("tasmota", {STATUS: tasmota(0)}),
        "http_html": http("tasmota", {STATUS: b"<html>"}),
        "http_huge": http("tasmota", {STATUS: b" " * (2 << 20)}, interval="60s"),
        "http_moved": http("tasmota", {STATUS: Moved(other["url"] + STATUS)}),
        "http_circle": http("tasmota", {STATUS: Moved(STATUS)}),
        "tasmota_referer": http("tasmota", {STATUS: tasmota(44)},
                                referer=lambda plug: plug.url + "/"),
        "tasmota_alias": http("tasmota", {STATUS: tasmota(44)}, referer=lambda plug: "its name"),
        "http_hung": http("tasmota", {STATUS: HANG}, timeout="0.3s"),
        "http_closed": {"type": "tasmota", "url": f"http://{closed}", "password": SECRET},
        "shelly1": http("shelly", {"/status": {"meters": [
            {"power": 70.24, "is_valid": True, "counters": [71, 72, 73], "total": 1234}]}},
            basic_login("admin", SECRET), password_file="password"),
        "shelly1_invalid": http("shelly", {"/status": {"meters": [
            {"power": 0, "is_valid": False}]}}),
        "shelly2": http("shelly", {SWITCH: {"id": 0, "apower": 8.9, "aenergy": {"total": 6.5}}},
                        digest_login("admin", SECRET), password=SECRET),
        "shelly2_locked": http("shelly", {}, digest_login("admin", "other"), password=SECRET),
        "shelly2_pm": http("shelly", {"/rpc/Shelly.GetStatus": {"pm1:0": {"apower": 12.5}}}),
        "shelly2_clamp": http("shelly", {"/rpc/Shelly.GetStatus": {
            "em1:0": {"act_power": 1}, "em1:1": {"act_power": 950}}}, channel=1),
        "shelly2_null": http("shelly", {SWITCH: {"id": 0, "apower": None}}),
        "redfish": http("redfish", bmc, login, tls, user="root", password=SECRET,
                        ca_file="bmc.pem"),
        "redfish_insecure": http("redfish", bmc, None, tls, insecure=True),
        "redfish_untrusted": http("redfish", bmc, None, tls, interval="60s"),
        "redfish_newer": http("redfish", redfish(U1=(..., 374.5, None))),
        "redfish_nested": http("redfish", redfish(
            Blade=(90, ..., "Box"), Tray=(..., ..., None), Box=(400, None, None))),
        "redfish_null": http("redfish", redfish(U1=(None, None, None))),
        "redfish_gpu": http("redfish", GPU_SERVER),
        "redfish_tray_alone": http("redfish", gpu_server(Cpu=(310, "W", "CPU")), interval="60s"),
        "redfish_tray_chosen": http("redfish", GPU_SERVER, chassis="GpuTray"),
        "redfish_two_sensors": http("redfish", gpu_server(
            A=(900, "W", "Chassis"), B=(950, "W", "Chassis")), interval="60s"),
        "redfish_slashes": http("redfish", with_trailing_slashes(bmc), login, user="root",
                                password=SECRET),
        "redfish_factory": http("redfish", bmc, None, factory, ca_file="factory.pem",
                                ignore_certificate_name=True),
        "redfish_misnamed": http("redfish", bmc, None, factory, ca_file="factory.pem",
                                 interval="60s"),
        "redfish_impostor": http("redfish", bmc, None, tls, ca_file="factory.pem",
                                 ignore_certificate_name=True, interval="60s"),
        "redfish_two": http("redfish", two),
        "redfish_chosen": http("redfish", two, chassis="B"),
        "nut": nut,
        "nut_va": {**nut, "variable": "ups.power"},
        "nut_amperes": {**nut, "variable": "outlet.1.current", "voltage": 230},
        "nut_stale": {**nut, "variable": "input.realpower"},
        "nut_text": {**nut, "variable": "outlet.2.realpower"},
        "nut_hung": {**nut, "variable": "output.realpower", "timeout": "0.3s"},
        "nut_closed": {**nut, "address": closed},
    }


OUTLETS = "1.3.6.1.4.1.318.1.1.26.9.4.3.1.7"
OUTLET = "/redfish/v1/PowerEquipment/RackPDUs/1/Outlets/A3"
METRICS = b"""# HELP pdu_watts Active power.
# TYPE pdu_watts gauge
pdu_watts_limit 3680
pdu_watts{name="a \\"b\\", outlet=\\"3\\"} 9",outlet="30"} 11
pdu_watts{name="host",outlet="3",} 2.125e+02 1700000000000
pdu_watts{outlet="4"} NaN
# TYPE pdu_joules counter
pdu_joules 5000
"""


def lab_meters(folder, stack):
    quoted = SECRET.replace("\\", "\\\\").replace('"', '\\"')
    snmpd = stack.enter_context(Snmpd(folder / "snmpd", f"""
rocommunity p&ss#community 127.0.0.1
createUser monitor SHA-256 "{quoted}" AES p&ss-privacy
rouser monitor priv
override .{OUTLETS}.1 integer 212
override .{OUTLETS}.2 uinteger 15
override .{OUTLETS}.3 octet_str "87.5"
override .{OUTLETS}.4 counter 5000
override .{OUTLETS}.5 octet_str "1,234"
override .{OUTLETS}.6 integer -1
"""))
    pdu = stack.enter_context(HttpMeter({
        **GPU_SERVER, "/metrics": METRICS, "/ipmi?target=bmc": b"dcmi_watts 340\n",
        OUTLET: {"PowerWatts": {"Reading": 197.4, "ApparentVA": 205},
                 "CurrentAmps": {"Reading": 0.9}, "Status": {"State": "Enabled"}},
        OUTLET + "0": {"PowerWatts": {"Reading": 5}, "Status": {"State": "Absent"}},
        f"{SENSORS}/Rack": {"Reading": 1.5, "ReadingUnits": "kW"}}))

    def snmp(outlet, **options):
        return {"type": "snmp", "address": snmpd.address, "oid": f"{OUTLETS}.{outlet}",
                "password": "p&ss#community", "interval": "60s", **options}

    def sensor(path, **options):
        return {"type": "redfish", "url": pdu.url, "sensor": path, **options}

    def metric(name, **options):
        return {"type": "prometheus", "url": pdu.url, "metric": name, **options}

    def analyser(*details, **more):
        return {"type": "ptdaemon",
                "address": stack.enter_context(PtDaemon(*details, **more)).address}

    user = {"user": "monitor", "auth": "SHA-256", "privacy_password": "p&ss-privacy"}
    return {
        "snmp": snmp(1), "snmp_v1": snmp(1, version=1), "snmp_v3": snmp(1, password=SECRET, **user),
        "snmp_amperes": snmp(2, reads="amperes", scale=0.1, voltage=230), "snmp_text": snmp(3),
        "snmp_counter": snmp(4), "snmp_comma": snmp(5), "snmp_unsupported": snmp(6),
        "snmp_absent": snmp(7), "snmp_v1_absent": snmp(7, version=1),
        "snmp_community": snmp(1, password="p&ss-wrong", timeout="2s", interval="5s"),
        "snmp_locked": snmp(1, password="p&ss-wrong", **user),
        "outlet": sensor(OUTLET), "outlet_va": sensor(OUTLET, reads="volt-amperes"),
        "outlet_amperes": sensor(OUTLET, reads="amperes", voltage=100),
        "outlet_absent": sensor(OUTLET + "0"), "sensor": sensor(f"{SENSORS}/Cpu", scope="cpu"),
        "sensor_kw": sensor(f"{SENSORS}/Rack", scope="wall"),
        "sensor_celsius": sensor(f"{SENSORS}/Inlet", scope="chassis"),
        "metric": metric('pdu_watts{outlet="3"}'),
        "metric_url": metric('pdu_watts{outlet="30"}', url=pdu.url + "/metrics"),
        "metric_query": metric("dcmi_watts", endpoint="/ipmi?target=bmc", scope="chassis"),
        "metric_many": metric("pdu_watts"), "metric_nan": metric('pdu_watts{outlet="4"}'),
        "metric_label": metric('pdu_watts{outlet="5"}'), "metric_absent": metric("pdu"),
        "metric_counter": metric("pdu_joules"),
        "ptd": analyser(245.75), "ptd_left_running": analyser(246, measuring=True),
        "ptd_bad": analyser(-2), "ptd_dummy": analyser(5, "Dummy"),
        "ptd_thermometer": analyser(25, mode="temperature"),
    }


def local_meters(folder):
    def chip(name, **options):
        return {"type": "hwmon", "sysfs": "sys", "chip": name, **options}

    def prints(text, kind="command", **options):
        return {"type": kind, "command": ["printf", "%s", text], **options}

    write_tree(folder / "sys/class/hwmon", {
        "hwmon0/name": "ina226", "hwmon0/in0_input": 2, "hwmon0/in1_input": 12000,
        "hwmon0/curr1_input": 400, "hwmon0/power1_input": 4750000,
        "hwmon1/name": "ina3221", "hwmon1/in2_input": 12000, "hwmon1/curr2_input": 500,
        "hwmon1/in3_input": "", "hwmon1/curr3_input": "",
        "hwmon2/device/name": "power_meter", "hwmon2/device/power1_average": 187000000,
        "hwmon6/name": "power_meter", "hwmon6/power1_average": 190000000,
        "hwmon6/power1_average_interval": 300000, "hwmon2/device/power1_average_interval": 1000,
        "hwmon7/name": "power_meter", "hwmon7/power1_average": 0xFFFFFFFF * 1000,
        "hwmon3/name": "ina219", "hwmon3/power1_input": 1000000,
        "hwmon4/name": "ina219", "hwmon4/power1_input": 2000000, "hwmon5/name": "ina230"})
    (folder / "sys/1-0041").mkdir()
    (folder / "sys/class/hwmon/hwmon4/device").symlink_to(folder / "sys/1-0041")
    os.mkfifo(folder / "sys/class/hwmon/hwmon5/power1_input")
    write_tree(folder, {"dcmi": dcmi(220, "activated"), "table": "outlet 7.5 15", "lab.conf": f"""
LoadPlugin table
<Plugin table>
  <Table "{folder}/table">
    Instance "pdu"
    Separator " "
    <Result>
      Type power
      InstancesFrom 0
      ValuesFrom 1
    </Result>
    <Result>
      Type current
      ValuesFrom 2
    </Result>
  </Table>
</Plugin>"""})
    script(folder / "bin", "ipmitool", f"""case "$*/${{IPMI_PASSWORD+set}}" in
"dcmi power reading/" | "-I lanplus -H bmc.invalid -E -U root -C 17 dcmi power reading/set")
    cat {folder}/dcmi ;;
*) exit 9 ;;
esac""")
    script(folder, "watts", "echo 99")
    once = {"interval": "60s"}
    return {
        "ina226": chip("ina226"), "ina3221": chip("ina3221", channel=2),
        "ina3221_off": chip("ina3221", channel=3),
        "acpi": {"type": "hwmon", "path": "sys/class/hwmon/hwmon2"},
        "acpi_lagging": {"type": "hwmon", "path": "sys/class/hwmon/hwmon6"},
        "acpi_unknown": {"type": "hwmon", "path": "sys/class/hwmon/hwmon7"},
        "hwmon_twins": chip("ina219"), "hwmon_twin": chip("ina219", device="1-0041", scope="wall"),
        "hwmon_absent": chip("ina260"), "hwmon_hung": chip("ina230", timeout="0.1s"),
        "rapl_absent": {"type": "rapl", "sysfs": "sys"},
        "ipmi": {"type": "ipmi"},
        "ipmi_remote": {"type": "ipmi", "address": "bmc.invalid", "user": "root",
                        "password": SECRET, "cipher_suite": 17},
        "ipmi_slow": {"type": "ipmi", **once, "command": [
            script(folder, "slow", f"sleep 10.1; cat {folder}/dcmi")]},
        "ipmi_no_meter": prints(dcmi(0, "deactivated"), "ipmi"),
        "ipmi_deactivated": prints(dcmi(319, "deactivated"), "ipmi"),
        "ipmi_hung": {"type": "ipmi", "command": ["sleep", "60"], "timeout": "0.3s"},
        "freeipmi": prints("Current Power        : 90 Watts\nPower Measurement    : Active\n",
                           "ipmi"),
        "command": prints(" 212.5 W\r\n", **once),
        "command_beside": {"type": "command", "command": ["./watts"], **once},
        "command_amperes": prints("15", reads="amperes", voltage=120, scale=0.1, **once),
        "command_comma": prints("1,234", **once), "command_kw": prints("0.2 kW", **once),
        "command_silent": prints("", **once), "command_nan": prints("nan", **once),
        "command_negative": prints("-1", **once),
        "command_fails": {"type": "command", **once, "command": [
            script(folder, "fails", 'echo 5; echo "bad login $1" >&2; exit 3'), SECRET]},
        "command_absent": {"type": "command", "command": ["./absent"], **once},
        "collectd": {"type": "collectd", "value": "table-pdu/power-outlet"},
        "collectd_amperes": {"type": "collectd", "value": "table-pdu/current", "voltage": 10},
        "collectd_elsewhere": {"type": "collectd", "value": "other/table-pdu/power-outlet",
                               "timeout": "0.1s"},
    }


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """One sampler with every meter, the hung ones too: none may hold up another."""
    folder = tmp_path_factory.mktemp("meters")
    with contextlib.ExitStack() as stack:
        meters = {**network_meters(folder, stack), **lab_meters(folder, stack),
                  **local_meters(folder)}
        path = f"{folder}/bin:{os.environ['PATH']}"
        yield stack.enter_context(Sampler(folder, meters=meters, include="lab.conf", live="live",
                                          environment={"PATH": path}))


@pytest.mark.parametrize("name, power, unit, scope", [
    ("tasmota", 41.5, "W", "wall"), ("tasmota_login", 42, "W", "wall"),
    ("tasmota_old", 43, "W", "wall"), ("tasmota_both", 30.5, "W", "wall"),
    ("tasmota_second", 20.5, "W", "wall"), ("shelly1", 70.24, "W", "wall"),
    ("shelly2", 8.9, "W", "wall"), ("shelly2_pm", 12.5, "W", "wall"),
    ("shelly2_clamp", 950, "W", "wall"), ("redfish", 344, "W", "chassis"),
    ("redfish_insecure", 344, "W", "chassis"), ("redfish_newer", 374.5, "W", "chassis"),
    ("redfish_nested", 400, "W", "chassis"), ("redfish_chosen", 200, "W", "chassis"),
    ("nut", 230, "W", "ups"), ("nut_va", 251.5, "VA", "ups"), ("nut_amperes", 115, "VA", "wall"),
    ("ina226", 4.75, "W", "rail"), ("ina3221", 6, "W", "rail"), ("acpi", 187, "W", "chassis"),
    ("hwmon_twin", 2, "W", "wall"), ("ipmi", 220, "W", "chassis"),
    ("ipmi_remote", 220, "W", "chassis"), ("freeipmi", 90, "W", "chassis"),
    ("command", 212.5, "W", "wall"), ("command_beside", 99, "W", "wall"),
    ("command_amperes", 180, "VA", "wall"), ("collectd", 7.5, "W", "wall"),
    ("collectd_amperes", 150, "VA", "wall"), ("tasmota_referer", 44, "W", "wall"),
    ("redfish_gpu", 1900, "W", "chassis"), ("redfish_tray_chosen", 800, "W", "chassis"),
    ("redfish_slashes", 344, "W", "chassis"), ("redfish_factory", 344, "W", "chassis"),
    ("ipmi_slow", 220, "W", "chassis"), ("snmp", 212, "W", "wall"), ("snmp_v1", 212, "W", "wall"),
    ("snmp_v3", 212, "W", "wall"), ("snmp_amperes", 345, "VA", "wall"),
    ("snmp_text", 87.5, "W", "wall"), ("outlet", 197.4, "W", "wall"),
    ("outlet_va", 205, "VA", "wall"), ("outlet_amperes", 90, "VA", "wall"),
    ("sensor", 310, "W", "cpu"), ("sensor_kw", 1500, "W", "wall"), ("metric", 212.5, "W", "wall"),
    ("metric_url", 11, "W", "wall"), ("metric_query", 340, "W", "chassis"),
    ("ptd", 245.75, "W", "wall"), ("ptd_left_running", 246, "W", "wall")])
def test_reading(rig, name, power, unit, scope):
    sample = rig.wait_for(f"power/{name}/watts")
    assert (sample["value"], sample["note"]) == (pytest.approx(power), None)
    assert (rig.meters[name]["unit"], rig.meters[name]["scope"]) == (unit, scope)


@pytest.mark.parametrize("name, reason", [
    ("tasmota_locked", "refuses the login"), ("tasmota_third", "no power on that channel"),
    ("http_html", "not JSON"), ("http_huge", "too long"), ("http_moved", "another scheme"),
    ("http_hung", "timed out"), ("http_closed", "cannot reach"), ("shelly1_invalid", "not valid"),
    ("shelly2_locked", "refuses the login"), ("shelly2_null", "null"),
    ("redfish_untrusted", "ca_file"), ("redfish_null", "null"), ("redfish_two", "such as A or B"),
    ("nut_stale", "DATA-STALE"), ("nut_text", "not a number"), ("nut_hung", "timed out"),
    ("nut_closed", "Connection refused"), ("ina3221_off", "is the channel enabled"),
    ("hwmon_twins", "such as 1-0041"), ("hwmon_absent", "no hwmon chip named ina260"),
    ("hwmon_hung", "hung"), ("rapl_absent", "no package zone"), ("ipmi_no_meter", "unavailable"),
    ("ipmi_hung", "cipher_suite"), ("command_comma", "one number"), ("command_kw", "one number"),
    ("command_silent", "printed nothing"), ("command_nan", "no number"),
    ("command_negative", "impossible"), ("command_fails", "exited with status 3"),
    ("command_absent", "cannot be started"), ("collectd_elsewhere", "no fresh value"),
    ("http_circle", "more than 3 times"), ("tasmota_alias", "SetOption128"),
    ("redfish_tray_alone", "only GpuTray"), ("redfish_two_sensors", "several sensors"),
    ("redfish_misnamed", "ignore_certificate_name"), ("redfish_impostor", "holds neither"),
    ("acpi_unknown", "power is unknown"), ("snmp_counter", "a counter"),
    ("snmp_comma", "not a number"), ("snmp_unsupported", "impossible"),
    ("snmp_absent", "no object"), ("snmp_v1_absent", "no object"),
    ("snmp_community", "wrong community"), ("snmp_locked", "refuses the login"),
    ("outlet_absent", "not Enabled"), ("sensor_celsius", "ReadingUnits is not W"),
    ("metric_many", "3 series match"), ("metric_nan", "no number"),
    ("metric_label", "has those labels"), ("metric_absent", "no metric of that name"),
    ("metric_counter", "a counter"), ("ptd_bad", "sample as bad"),
    ("ptd_thermometer", "thermometer")])
def test_a_failed_read_is_a_gap_with_its_reason(rig, name, reason):
    rig.wait_for(f"power/{name}/watts", lambda sample: reason in (sample["note"] or ""))
    assert set(rig.values(f"power/{name}/watts")) == {None}


@pytest.mark.parametrize("name, power, doubt", [
    ("ipmi_deactivated", 319, "deactivated"), ("tasmota_zero", 0, "reads zero"),
    ("acpi_lagging", 190, "lags the load"), ("ptd_dummy", 5, "dummy analyser")])
def test_a_doubtful_reading_is_flagged(rig, name, power, doubt):
    sample = rig.wait_for(f"power/{name}/watts")
    assert sample["value"] == power and doubt in sample["note"]


def test_secrets_and_addresses_stay_private(rig):
    for name in rig.meters:
        rig.wait_for(f"power/{name}/watts", lambda sample: True)
    public = [sample["note"] or "" for sample in rig.samples]
    public.append(Path(f"/proc/{rig.collectd_pid()}/cmdline").read_text())
    public += [path.read_text() for path in [*(rig.folder / "work").iterdir(), rig.folder / "live"]
               if path.stat().st_mode & (stat.S_IRGRP | stat.S_IROTH)]
    assert not [text for text in public if "p&ss" in text or "p%26" in text or "127.0.0.1" in text]


def test_sampling_resumes_at_the_next_interval(tmp_path):
    """With collectd's back-off, the twelfth try would come after seven minutes."""
    with HttpMeter({STATUS: 500}) as plug, Sampler(tmp_path, meters={
            "wall": {"type": "tasmota", "url": plug.url + "/", "interval": "0.1s"}}) as sampler:
        wait_until(lambda: sampler.values("power/wall/watts").count(None) >= 12, "twelve failures")
        plug.pages[STATUS] = tasmota(60)
        assert sampler.wait_for("power/wall/watts")["value"] == 60
    assert set(plug.requests) == {STATUS}


def test_one_failed_read_in_forty_leaves_no_gap(tmp_path):
    answers = itertools.cycle([tasmota(60)] * 2 + [500] + [tasmota(60)] * 37)
    with HttpMeter({STATUS: lambda: next(answers)}) as plug, Sampler(tmp_path, meters={
            "wall": {"type": "tasmota", "url": plug.url, "interval": "0.1s"}}) as sampler:
        wait_until(lambda: len(sampler.values("power/wall/watts")) >= 5, "five readings")
    assert set(sampler.values("power/wall/watts")) == {60}


def test_a_refused_login_is_not_repeated(tmp_path):
    refuses = script(tmp_path, "refuses", f"""echo >>{tmp_path}/logins
echo "Error: Unable to establish IPMI v2 / RMCP+ session" >&2; exit 1""")
    with HttpMeter({}, basic_login("root", "other")) as bmc:
        login = {"url": bmc.url, "user": "root", "password": SECRET, "interval": "0.1s"}
        meters = {"bmc": {"type": "redfish", **login},
                  "ipmi": {"type": "ipmi", "command": [refuses], "interval": "0.1s"}}
        with Sampler(tmp_path, meters=meters) as sampler:
            wait_until(lambda: all(len(sampler.values(f"power/{name}/watts")) >= 5
                                   for name in meters), "five gaps")
    assert len(bmc.requests) == 1 and (tmp_path / "logins").read_text() == "\n"
    assert "not locked" in sampler.series("power/bmc/watts")[-1]["note"]


def test_a_hung_command_leaves_no_process(tmp_path):
    hangs = script(tmp_path, "hangs", f"sleep 300 & echo $! >>{tmp_path}/pids; wait")
    meter = {"type": "command", "command": [hangs], "timeout": "0.5s", "interval": "0.1s"}
    pids = tmp_path / "pids"
    with Sampler(tmp_path, meters={"pdu": meter}) as sampler:
        wait_until(lambda: pids.exists() and len(pids.read_text().split()) >= 2, "a second read")
        wait_until(lambda: not is_running(pids.read_text().split()[0]), "the first's end")
        script(tmp_path, "hangs", "echo 7")
        assert sampler.wait_for("power/pdu/watts")["value"] == 7
    assert not any(is_running(pid) for pid in pids.read_text().split())


def test_rapl_counts_through_a_wrap_and_past_a_failure(tmp_path):
    zone = tmp_path / "sys/class/powercap/intel-rapl:0"
    write_tree(zone, {"name": "package-0", "max_energy_range_uj": 262143328850, "energy_uj": ""})
    with Sampler(tmp_path, meters={"cpu": {"type": "rapl", "sysfs": "sys"}}) as sampler:
        sampler.wait_for("power/cpu/watts", lambda sample: "unavailable" in sample["note"])
        write_tree(zone, {"energy_uj": 262140000000})
        first = sampler.wait_for("power/cpu/joules")
        write_tree(zone, {"energy_uj": 96671150})
        second = sampler.wait_for("power/cpu/joules", after=first["at"])
        watts = sampler.wait_for("power/cpu/watts")["value"]
        write_tree(zone, {"energy_uj": ""})
        sampler.wait_for("power/cpu/joules", lambda sample: sample["value"] is None,
                         time.monotonic())
    assert second["value"] - first["value"] == pytest.approx(100) and second["counter"]
    assert watts * (second["at"] - first["at"]) == pytest.approx(100)
    assert sampler.meters["cpu"]["scope"] == "cpu" and 0 not in sampler.values("power/cpu/watts")


def test_a_bad_meter_is_refused_before_collectd_starts(tmp_path):
    config = write_config(tmp_path, meters={'a"\nLoadPlugin exec': {"type": "rapl"}})
    assert "a meter's name is" in run(PROBE, config, expect=2).stderr
    assert not list((tmp_path / "work").iterdir())
