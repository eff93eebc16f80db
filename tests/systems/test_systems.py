"""The build, a capped unit and the bundles, on systems other than this one."""
import json
import os
import re
import shutil
from pathlib import Path

import pytest
import yaml

from support.installed import run_small_campaign
from support.programs import BUILD, ROOT, run

pytestmark = pytest.mark.root

CAPPED_UNIT = (Path(__file__).parent / "capped-unit.yaml").read_text()
# Between them, these setups run every program of a bundle.
EVERY_SETUP = yaml.safe_dump({
    "workload": {"file": "c", "properties": {"recordcount": 500}},
    "rocksdb": {"options": "write_buffer_size=1048576"},
    "measure": {"threads": [2], "round": "200ms", "max_rounds": 3, "warmup": "0s"},
    "setups": ["integrated", "network", "disaggregated"],
    "platforms": {"rig": {"media": {"emulated": {"count": 1, "size": "64MiB"}}}}})


def make(system, *arguments):
    return system.run("make", f"-j{os.cpu_count()}", "WERROR=1", "CFLAGS=-O2", *arguments,
                      folder="/src")


def rocksdb_version(include):
    header = (include / "rocksdb/version.h").read_text()
    return ".".join(re.search(rf"#define ROCKSDB_{part} (\d+)", header)[1]
                    for part in ("MAJOR", "MINOR", "PATCH"))


def assert_the_cap_is_measured(system, mbwuctl, version):
    results = system.measure(mbwuctl, CAPPED_UNIT)
    unit = results["unit"]
    assert unit["valid"] and unit["bottleneck"] == "medium"
    assert unit["wops"] == pytest.approx(500, rel=0.15)
    assert version in json.dumps(results["disclosure"])


def unpack(archive, system):
    """Gives the path of mbwuctl, in a folder whose name a careless script would break on."""
    folder = system.path("/opt/moved here")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    run("tar", "-xf", archive, "-C", folder)
    top, = folder.iterdir()
    return f"/opt/moved here/{top.name}/bin/mbwuctl"


def assert_the_bundle_runs(archive, system):
    assert not system.path("/usr/sbin/collectd").exists()
    results = system.measure(unpack(archive, system), EVERY_SETUP, expect=(0, 3))
    assert results["complete"]
    assert [result["wops"] > 0 for result in results["results"]] == [True] * 3
    return results


def bundle_of(build, architecture=None):
    architecture = architecture or run("dpkg", "--print-architecture").stdout.strip()
    archive, = build.glob(f"bundle/mbwu-*-{architecture}.tar.gz")
    return archive


@pytest.fixture(scope="module")
def newest_rocksdb(conda, debian_13):
    prefix = conda("rocksdb", "rocksdb")
    debian_13.shared.append(prefix)
    return prefix


def test_the_bundle_runs_on_a_bare_debian_13(bare_debian_13):
    assert_the_bundle_runs(bundle_of(BUILD), bare_debian_13)


def test_installing_the_dependencies_starts_and_enables_no_service(debian_13):
    assert debian_13.path("/etc/init.d/tgt").exists()
    assert "denied execution of start" in debian_13.installation.stdout
    for service in "tgt", "collectd":
        assert list(debian_13.root.glob(f"etc/rc?.d/S*{service}")) == []
        assert list(debian_13.root.glob(f"etc/systemd/system/*.wants/{service}.service")) == []
    assert not debian_13.path("/usr/sbin/policy-rc.d").exists()


def test_without_apt_make_names_what_it_needs(bare_debian_13):
    system = bare_debian_13.copy("trixie-without-apt")
    system.run("sh", "-c", "apt-get update && apt-get install -qy --no-install-recommends make")
    system.path("/usr/bin/apt-get").unlink()
    system.shared.append(ROOT)
    said = system.run("make", "BUILD=/tmp/build", folder=ROOT, expect=2).stderr
    for need in "a C compiler", "protoc-c", "pkg-config", "liburing", "Chart.js", "collectd":
        assert need in said
    assert "apt" not in said


def test_debian_13_builds_and_passes_the_unit_tests(debian_13):
    make(debian_13, "test-programs")
    for source in sorted(ROOT.glob("tests/unit/**/test_*.c")):
        debian_13.run(f"build/{source.relative_to(ROOT).with_suffix('')}", folder="/src")


def test_a_capped_unit_is_valid_on_debian_13(debian_13):
    make(debian_13)
    assert_the_cap_is_measured(debian_13, "/src/build/bin/mbwuctl",
                               rocksdb_version(debian_13.path("/usr/include")))


def test_a_capped_unit_is_valid_with_the_newest_rocksdb_and_gcc_15(debian_13, newest_rocksdb,
                                                                   conda):
    gcc = conda("gcc", "gcc=15")
    debian_13.shared.append(gcc)
    # conda-forge's gcc would otherwise use the old glibc that it brings, and not Debian's.
    triplet = debian_13.run("cc", "-print-multiarch").stdout.strip()
    make(debian_13, "BUILD=newest", f"ROCKSDB={newest_rocksdb}",
         f"CC={gcc}/bin/gcc --sysroot=/ -B/usr/bin -B/usr/lib/{triplet}",
         f"CPPFLAGS=-idirafter /usr/include/{triplet} -include tests/systems/glibc_2_43.h",
         f"LDFLAGS=-L/usr/lib/{triplet}")
    compilers = run("readelf", "--string-dump=.comment", debian_13.path("/src/newest/bin/mbwuctl"))
    assert re.search(r"GCC: .* 15\.", compilers.stdout)
    assert_the_cap_is_measured(debian_13, "/src/newest/bin/mbwuctl",
                               rocksdb_version(newest_rocksdb / "include"))


@pytest.mark.thorough
def test_the_bundle_runs_on_a_bare_debian_12(bare_debian_12):
    assert_the_bundle_runs(bundle_of(BUILD), bare_debian_12)


@pytest.mark.thorough
def test_a_bundle_from_debian_13_takes_the_user_s_rocksdb_to_debian_12(debian_13, newest_rocksdb,
                                                                       bare_debian_12):
    make(debian_13, "bundle", f"ROCKSDB={newest_rocksdb}")
    make(debian_13, "ROCKSDB=")
    build = debian_13.path("/src/build")
    assert list(build.glob("bundle/*")) == [bundle_of(build)]
    results = assert_the_bundle_runs(bundle_of(build), bare_debian_12)
    assert rocksdb_version(newest_rocksdb / "include") in json.dumps(results["disclosure"])


@pytest.mark.thorough
def test_a_user_without_root_gets_a_first_result(debian_13):
    debian_13.run("sh", "-c", "useradd --create-home reader && cp -a /src /home/reader/src && "
                  "chown -R reader /home/reader")
    debian_13.run("runuser", "--login", "reader", "--command",
                  "mkdir 'my drive' && make -C src first-result FOLDER='~/my drive'")
    results, = debian_13.path("/home/reader/my drive").glob("*/results/results.json")
    assert json.loads(results.read_text())["unit"]["wops"] > 0


@pytest.mark.thorough
def test_the_arm64_bundle_needs_nothing_but_glibc(tmp_path):
    """qemu is given glibc alone, and cannot load this machine's libraries. The kernel may have no
    binfmt entry for it, so a script takes the place of each program."""
    if os.uname().machine == "aarch64":
        pytest.skip("the other tests have run this bundle")
    run("tar", "-xf", bundle_of(BUILD, "arm64"), "-C", tmp_path)
    top = next(tmp_path.glob("mbwu-*-arm64")).rename(tmp_path / "bundle")
    for program in [*top.glob("bin/*"), *top.glob("libexec/mbwu/*")]:
        real = program.rename(f"{program}.aarch64")
        program.write_text("#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu -0 \"$0\" "
                           f"'{real}' \"$@\"\n")
        program.chmod(0o755)
    for tool in "mke2fs", "tgtd", "tgtadm":
        run(top / "libexec/mbwu" / tool, "-V")
    results = run_small_campaign(top / "bin/mbwuctl", tmp_path)
    assert "aarch64" in json.dumps(results["disclosure"]["agents"])
