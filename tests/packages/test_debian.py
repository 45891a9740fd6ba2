"""The two Debian packages, each in a clean container."""

import json
import shlex

import pytest

from cpp_examples import EXAMPLES, check_allocate, check_embed
from harness.programs import BINARIES
from harness.waiting import wait_for
from running import run

SETTINGS = "/etc/default/fairfilld"
ENABLED = "/etc/systemd/system/multi-user.target.wants/fairfilld.service"
STATE = "/var/lib/fairfill"


class Unit:
    """Starts and stops the installed unit as systemd would, which a plain container cannot run."""

    def __init__(self, debian):
        self.debian = debian
        lines = debian.run("cat", ENABLED).splitlines()
        self.keys = dict(line.split("=", 1) for line in lines if "=" in line)

    def start(self):
        """Returns the log's line that says where it serves."""
        keys, user = self.keys, self.keys["User"]
        self.debian.shell(f"""
            install -d -o {user} -g {user} -m {keys["StateDirectoryMode"]} \\
              /var/lib/{keys["StateDirectory"]}
            set -a
            {keys["Environment"]}
            source {keys["EnvironmentFile"].removeprefix("-")}
            : >/tmp/log
            setsid --fork setpriv --reuid {user} --regid {user} --init-groups --no-new-privs \\
              --bounding-set -all sh -c 'echo $$ >/tmp/pid; exec {keys["ExecStart"]}' &>>/tmp/log
        """)
        return wait_for(lambda: self._logged("serving"), "the service to start")

    def stop(self):
        self.debian.shell("kill $(</tmp/pid)")
        wait_for(lambda: self._logged("stopped"), "the service to stop")

    def _logged(self, message):
        text = self.debian.run("cat", "/tmp/log")
        assert text[:1] in ("", "{") and "cannot start" not in text, text
        lines = map(json.loads, text.split("\n")[:-1])
        return next((line for line in lines if line["msg"] == message), None)


def tasks_after_start(debian, *commands):
    """Starts the service, runs the commands as an ordinary user, and stops it."""
    unit = Unit(debian)
    serving = unit.start()
    assert (serving["data_dir"], serving["policy"]) == (STATE, "drf")
    for command in (*commands, "status --json"):
        printed = debian.run("runuser", "-u", "nobody", "--", "fairfill", "--address",
                             serving["grpc"], *shlex.split(command))
    unit.stop()
    return json.loads(printed)["summary"]["tasks"]


def upgrade(debian):
    debian.shell("""
        rm -rf /tmp/next
        dpkg-deb --raw-extract /packages/fairfill_*.deb /tmp/next
        sed -i '/^Version:/s/$/+next/' /tmp/next/DEBIAN/control
        dpkg-deb --build -Znone /tmp/next /tmp/next.deb
    """)
    debian.install("/tmp/next.deb")
    assert debian.run("dpkg-query", "--show", "fairfill").endswith("+next\n")


def test_the_programs_are_stripped_and_come_with_their_licences(tmp_path):
    (package,) = (BINARIES.parent / "packages").glob("fairfill_*.deb")
    run("dpkg-deb", "--extract", package, tmp_path)
    for program in ("fairfill", "fairfilld"):
        assert ", stripped" in run("file", tmp_path / "usr/bin" / program)
    notices = "".join(path.read_text() for path in tmp_path.glob("usr/share/doc/**/copyright"))
    for name in ("Apache License", "Chart.js Contributors", "CLI11", "Niels Lohmann"):
        assert name in notices


def test_the_service_keeps_its_tasks_from_install_to_purge(debian):
    debian.install("/packages/fairfill_*.deb")
    settings = ("printf '%s\\n' FAIRFILL_{LISTEN,HTTP}=127.0.0.1:0 FAIRFILL_POLICY=drf"
                f" >>{SETTINGS}")
    debian.shell(settings)
    tasks = tasks_after_start(debian, "apply /usr/share/fairfill/examples/cluster.yaml", "allocate")
    assert tasks > 0
    debian.run("runuser", "-u", "nobody", "ls", STATE, succeeds=False)

    upgrade(debian)
    assert tasks_after_start(debian) == tasks

    debian.shell("apt-get -qq remove fairfill")
    debian.shell(f"test ! -e /usr/bin/fairfilld && grep -q drf {SETTINGS}")
    assert f"kept in {STATE}" in debian.shell("apt-get -qq purge fairfill")
    debian.shell(f"test ! -e {SETTINGS} && test ! -L {ENABLED}")

    debian.install("/packages/fairfill_*.deb")
    debian.shell(settings)
    assert tasks_after_start(debian) == tasks

    debian.run("rm", ENABLED)  # As `systemctl disable` does.
    upgrade(debian)
    debian.shell(f"test ! -L {ENABLED}")


@pytest.mark.slow
def test_the_libraries_serve_the_core_alone_and_then_the_client(debian, service):
    debian.copy(EXAMPLES, "/src")
    debian.install("/packages/libfairfill-dev_*.deb cmake g++ ninja-build")
    debian.shell("test ! -e /usr/include/grpcpp")
    build = "cmake -S /src -B /build -G Ninja && cmake --build /build"
    debian.shell(build)
    check_embed(debian.run, "/build")
    debian.shell("test ! -e /build/allocate")

    debian.install("$(dpkg-query --show -f '${Recommends}' libfairfill-dev | tr -d ,)")
    debian.shell(build)
    check_allocate(debian.run, "/build", service)
