"""Each meter is read once, by `check` and before a run, and what gave the reading is disclosed."""
import pytest
import yaml

from support.meter_servers import GPU_SERVER, SENSORS, HttpMeter, PtDaemon, basic_login
from support.programs import wait_until
from support.sampling import write_tree

SECRET = "hunter2-of-the-bmc"


def write(site, meters, **config):
    path = site.folder / "agent.yaml"
    path.write_text(yaml.safe_dump({"meters": meters, **config}))
    path.chmod(0o600)
    return site.write({"host": {"media": site.directories("disk"), "power": list(meters)}},
                      {"idle": "1s", "round": "400ms"}, local_config="agent.yaml")


def bmc_meter(server):
    return {"type": "redfish", "url": server.url, "user": "root", "password": SECRET,
            "interval": "0.1s"}


def test_the_reading_and_its_resource_are_shown_and_disclosed(site):
    line = f"Meter bmc of agent local reads 1900 W (chassis) from {SENSORS}/System"
    with HttpMeter(GPU_SERVER, basic_login("root", SECRET)) as bmc:
        write(site, {"bmc": bmc_meter(bmc)})
        assert line in site.mbwuctl("check", site.campaign).stdout
        results = site.run()
    assert line in site.done.stderr
    meter = results["disclosure"]["sweeps"][0]["meters"][0]
    assert (meter["first_reading"], meter["resource"]) == (1900, f"{SENSORS}/System")
    assert results["results"][0]["watts"] == pytest.approx(1900)
    assert "the same under load as when idle" in " ".join(results["results"][0]["notes"])
    assert "Sensors/System" in (site.output / "report.html").read_text()
    kept = b"".join(path.read_bytes() for path in site.output.iterdir() if path.is_file())
    assert SECRET.encode() not in kept and bmc.address.encode() not in kept


def test_a_wrong_password_costs_one_login_and_the_run_does_not_begin(site):
    with HttpMeter(GPU_SERVER, basic_login("root", "another")) as bmc:
        write(site, {"bmc": bmc_meter(bmc), "same_bmc": bmc_meter(bmc)}).run(expect=1)
    assert "meter 'bmc' of agent local cannot be read: the meter refuses the login" \
        in site.done.stderr
    assert len(bmc.requests) == 1 and SECRET not in site.done.stderr
    assert not site.output.exists() and not list((site.folder / "disk").iterdir())


def test_check_waits_for_a_slow_meter_and_for_collectd_and_warns_of_a_doubt(site):
    write_tree(site.folder, {
        "acpi/name": "power_meter", "acpi/power1_average": 187000000,
        "acpi/power1_average_interval": 300000, "lab.conf": "LoadPlugin uptime"})
    write(site, {"acpi": {"type": "hwmon", "path": "acpi"},
                 "slow": {"type": "command", "command": ["sh", "-c", "sleep 1; echo 5"]},
                 "up": {"type": "collectd", "value": "uptime/uptime", "scale": 0.001}},
          collectd_include="lab.conf")
    done = site.mbwuctl("check", site.campaign)
    assert "187 W (chassis) from power1_average of power_meter" in done.stdout
    assert "reads 5 W" in done.stdout and "from uptime/uptime" in done.stdout
    assert "meter 'acpi': it averages over more than 10 s" in done.stderr


def test_check_names_an_analyser_and_a_series_and_ends_its_measurement(site):
    page = b'watts{instance="10.1.2.3:9290",outlet="3"} 12\n'
    with PtDaemon(245.75) as daemon, HttpMeter({"/metrics": page}) as exporter:
        write(site, {"bench": {"type": "ptdaemon", "address": daemon.address},
                     "pdu": {"type": "prometheus", "url": exporter.url,
                             "metric": 'watts{instance="10.1.2.3:9290",outlet="3"}'}})
        shown = site.mbwuctl("check", site.campaign).stdout
        wait_until(lambda: not daemon.measuring, "the measurement's end")
    assert "245.75 W (wall) from YokogawaWT310" in shown
    assert '12 W (wall) from watts{instance="...",outlet="3"}' in shown


def test_check_fails_on_a_value_that_collectd_never_sends(site):
    write(site, {"pdu": {"type": "collectd", "value": "snmp/power", "interval": "0.1s",
                         "timeout": "0.1s"}})
    assert "collectd has no" in site.mbwuctl("check", site.campaign, expect=1).stderr
