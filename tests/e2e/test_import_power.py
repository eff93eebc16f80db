"""Power logs: each is read in its own unit, or refused with the flag that settles it."""
import pytest

from support.programs import ROOT
from support.tables import imported

INPUTS = ROOT / "tests/e2e/inputs"
START = 1740823200  # 2025-03-01 10:00:00 UTC
TABLE = ("platform,setup,wops,power_log,start,end\nhost,unit,1000,,,\n"
         f"host,integrated,2000,power.log,{START + 10},{START + 110}\n")


def powered(tmp_path, log, *flags, table=TABLE, expect=0):
    """`log` is the name of an input, or the text of a log."""
    text = log if "\n" in log else (INPUTS / log).read_text()
    (tmp_path / "power.log").write_text(text)
    return imported(tmp_path / "run", table, "--zone", "UTC", *flags, expect=expect)


def log_of(header, *lines):
    """Two minutes of each line. A line is a function of the second, or a format for its time."""
    return header + "\n" + "".join(
        (line(s) if callable(line) else line).format(
            t=START + s, clock=f"10:{s // 60:02}:{s % 60:02}") + "\n"
        for s in range(121) for line in lines)


@pytest.mark.parametrize("log, flags, watts, scope, words", [
    ("power-milliwatts.csv", [], 8.6, None, ""),
    ("power-energy-counter.csv", [], 50, None, ""),
    ("power-two-supplies.csv", ["--power-sensor", "PS1+PS2"], 220, None, "PS1 + PS2"),
    ("power-four-statistics.csv", ["--power-sensor", "Current"], 107, None, ""),
    ("power-spike.csv", [], 50, None, "power.log:52: 15000 W is an impossible reading"),
    ("power-turbostat.tsv", [], 55, "cpu", "PkgWatt + RAMWatt"),
    ("power-turbostat.tsv", ["--power-sensor", "PkgWatt"], 50, "cpu", ""),
    ("power-ipmitool.txt", [], 200, "chassis", ""),
    ("power-one-missing.csv", [], 25, None, "gap")])
def test_a_users_log_gives_its_power(tmp_path, log, flags, watts, scope, words):
    results = powered(tmp_path, log, *flags)
    result = results["results"][0]
    assert (result["watts"], result["power_scope"]) == (pytest.approx(watts), scope)
    assert result["power_source"] == "measured" and result["watts_ci95"] is None
    assert words in " ".join(results["notes"])


@pytest.mark.parametrize("log, names", [
    ("power-two-supplies.csv", "'PS1', 'PS2'"),
    ("power-four-statistics.csv", "'Current', 'Minimum', 'Maximum', 'Average'")])
def test_several_sensors_are_named_and_a_choice_is_asked_for(tmp_path, log, names):
    said = powered(tmp_path, log, expect=2)
    assert names in said and "--power-sensor" in said


LAYOUTS = {
    "kilowatts": (log_of("Time,Active Power (kW)", "{t},0.05"), []),
    "a unit joined to the name": (log_of("time,powerkw", "{t},0.05"), []),
    "tenths": (log_of("time,Power [0.1 W]", "{t},500"), []),
    "units in the cells": (
        log_of("time,PSU", lambda s: "{t},50 W" if s % 2 else "{t},50000mW"), []),
    "units under the names": (log_of("time,power\ns,mW", "{t},50000"), []),
    "a unit from the flag": (log_of("time,power1_input", "{t},50000000"), ["--power-unit", "uW"]),
    "watt-hours": (log_of("time,WattHours", lambda s: f"{{t}},{7 + s * 50 / 3600:.9f}"), []),
    "a counter that wraps": (log_of("time,joules", lambda s: f"{{t}},{s * 50 % 2999 + 1}"), []),
    "power beside other columns": (
        log_of("time,volts,amps,max_watts,Power Factor,watts,kWh", "{t},230,1,99,0.9,50,3"), []),
    "names of phases": (log_of("time,label,watts", lambda s: f"{{t}},{'ab'[s > 60]},50"), []),
    "a column of metrics": (
        log_of("time,name,value,unit", "{t},Fan,900,RPM", "{t},Input,50,Watts"), []),
    "two columns added": (log_of("time,a_w,b_w", "{t},20,30"), ["--power-sensor", "a_w,b_w"]),
    "a spare supply": (log_of("time,a_w,b_w", "{t},50,0"), ["--power-sensor", "a_w+b_w"]),
    "one sensor after another": (
        log_of("time,outlet,watts", "{t},1,20") + log_of("", "{t},2,30"),
        ["--power-sensor", "1+2"]),
    "a failure's code": (log_of("time,watts", lambda s: f"{{t}},{65535 if s == 40 else 50}"), []),
    "a message among the rows": (
        log_of("time,watts", lambda s: "timed out, again, and again" if s == 40 else "{t},50"), []),
    "blanks, and no dates": (
        log_of("  Time  User  Watts", "{clock}  1.0  50.00") + " Average 1 9\n", []),
    "date's own form": (log_of("", "Sat Mar  1 {clock} UTC 2025 50 W"), []),
    "another language": (log_of("Zeit;Leistung (mW)", "01.03.2025 {clock};50000,0"), []),
    "turbostat for each CPU": (
        log_of("Time_Of_Day_Seconds\tCPU\tCorWatt\tPkgWatt", "{t}.1\t-\t30.00\t50.00",
               "{t}.0\t0\t15.00\t25.00", "{t}.0\t1"), []),
    "ipmitool after date, with a wrong clock": (
        log_of("", "{t}", " Instantaneous power reading:  50 Watts",
               " IPMI timestamp:  Thu Jan  1 00:10:00 1970"), []),
    "FreeIPMI": (log_of("", "Current Power    : 50 Watts", "Time Stamp    : 03/01/2025 - {clock}",
                        "Power Measurement    : Active"), ["--date-order", "mdy"]),
    "ipmitool after a time": (log_of("", "{t} Instantaneous power reading:  50 Watts"), []),
    "only changes": (f"entity_id,state,last_changed\nplug_w,50,{START}\nplug_w,9,{START + 115}\n",
                     []),
    "InfluxDB": (log_of("#datatype,long,dateTime:RFC3339,double,string\n,table,_time,_value,_field",
                        ",0,{t},50,power_w") + log_of("", ",1,{t},230,voltage"), []),
    "a decimal mark from another column": (
        log_of("time;Power (mW);pf;kW max", "{t};50.000;0,95;1"), []),
    "PTDaemon": (log_of("Power log", "Time,01-03-2025 {clock}.000,Watts,50.0,Volts,230,Mark,x"),
                 ["--date-order", "dmy"]),
    "Watts Up": (log_of("", "[{clock}] 50.0, 120.1"), [])}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_fifty_watts(tmp_path, layout):
    log, flags = LAYOUTS[layout]
    assert powered(tmp_path, log, *flags)["results"][0]["watts"] == pytest.approx(50)


@pytest.mark.parametrize("log, flags", [
    (log_of("time,amps", "{t},0.25"), ["--voltage", "200"]),
    (log_of("time,Voltage (mV),Current (mA)", "{t},12500,4000"), []),
    (log_of("time,Apparent power (VA)", "{t},50"), [])], ids=["flag", "column", "stated"])
def test_current_times_voltage_is_labelled_volt_amperes(tmp_path, log, flags):
    result = powered(tmp_path, log, *flags)["results"][0]
    assert (result["watts"], result["power_unit"]) == (pytest.approx(50), "VA")


REFUSALS = {
    "amperes": (log_of("time,amps", "{t},2"), "--voltage"),
    "an unknown heading": (log_of("time,load", "{t},23"), "'load' is not known; give --power-unit"),
    "an unknown header": (log_of("Zeit;Strom", "{t};2"), "--power-unit"),
    "a name without a unit": (log_of("time,site_power", "{t},4.2"), "--power-unit"),
    "millivolts": (log_of("time,voltage,amps", "{t},12000,2"), "(mV)"),
    "a percentage": (log_of("time,Power (%)", "{t},23"), "--power-unit"),
    "a scale": (log_of("time,watts_x10", "{t},500"), "--power-unit"),
    "mega or milli": (log_of("TIME,POWER_MW", "{t},500"), "--power-unit"),
    "energy without a unit": (log_of("time,energy", lambda s: f"{{t}},{s}"), "--power-unit"),
    "a unit in the title": (log_of("# in mW\ntime,power", "{t},900"), "--power-unit"),
    "too much for watts": (log_of("time,power", "{t},8600"), "--power-unit"),
    "only a limit": (log_of("time,power.limit [W]", "{t},250"), "--power-sensor"),
    "two columns": (log_of("time,PS1 (W),PS2 (W)", "{t},1,2"), "'PS1 (W)', 'PS2 (W)'"),
    "labels under any heading": (log_of("time,wo,watts", "{t}.0,a,1", "{t}.5,b,2"), "'a', 'b'"),
    "numbered supplies": (log_of("time,Power Supply,W", "{t},1,9", "{t},2,8"), "'1', '2'"),
    "sensors without names": (log_of("time,watts", "{t},120", "{t},100"), "several sensors"),
    "energy for each interval": (log_of("time,joules", lambda s: f"{{t}},{50 + s % 2}"), "total"),
    "a coarse counter": (log_of("time,kWh", lambda s: f"{{t}},{1 + s // 40 / 1000}"), "coarse"),
    "a change of quantity": (
        log_of("time,watts", lambda s: "{t},2 A" if s == 9 else "{t},50"), "power.log:11"),
    "a decimal comma": (log_of("time,watts", "{t},50,5"), "3 cells"),
    "two BMCs": (log_of("", "a: Instantaneous power reading: 5 Watts  IPMI timestamp: {t}",
                        "b: Instantaneous power reading: 9 Watts"), "two machines"),
    "elapsed times": (log_of("time,watts", lambda s: f"{s},50"), "not a date"),
    "JSON": (log_of("", '{{"time": {t}, "power": 5}}'), "JSON")}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_doubtful_log_is_refused_with_its_cause(tmp_path, case):
    log, words = REFUSALS[case]
    assert words in powered(tmp_path, log, expect=2)


def test_a_misspelt_sensor_is_not_left_out_of_a_sum(tmp_path):
    assert "no sensor 'PS3'" in powered(tmp_path, "power-two-supplies.csv", "--power-sensor",
                                        "PS1+PS3", expect=2)


def test_each_platform_chooses_its_sensor_and_scope(tmp_path):
    window = f"power.log,{START + 10},{START + 110}"
    table = ("platform,setup,wops,power_log,start,end,power_sensor,power_scope\nhost,unit,1,,,,,\n"
             f"host,network,2,{window},PS1,wall\nboard,network,1,{window},PS2,rail\n")
    results = powered(tmp_path, "power-two-supplies.csv", table=table)
    assert [result["watts"] for result in results["results"]] == [120, 100]
    assert [flag["kind"] for flag in results["comparability"]] == ["power_scope"]


def test_each_of_a_thousand_points_gets_its_own_stretch_of_one_log(tmp_path):
    log = "time,watts\n" + "".join(f"{START + s},{100 + s // 100}\n" for s in range(100_000))
    table = "platform,setup,threads,wops,power_log,start,end\nhost,unit,1,1,,,\n" + "".join(
        f"host,network,{n + 1},5,power.log,{START + 100 * n},{START + 100 * n + 99}\n"
        for n in range(1000))
    points = powered(tmp_path, log, table=table)["points"][1:]
    assert [point["watts"] for point in points] == list(range(100, 1100))
