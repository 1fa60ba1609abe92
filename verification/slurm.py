"""A small form of the example on a real one-node Slurm, against a local run.

    sudo .venv/bin/python verification/slurm.py [--local STUDY]

It needs Debian's slurm-wlm, munge and iproute2. Slurm runs in network and mount namespaces of its own, on loopback,
and is stopped at the end. The checkout is read-only there and the kernel cache starts empty, so jobs compile at once.
One job is killed, to see it come back with more memory, and the config is then saved with another seed, which must
change no result.
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from example_runs import ROOT, compare, run, run_example, tables

VICTIM = "rule_read_genotypes"
# The node claims 8 processors, whatever it has, so that the shipped profile runs as it is.
CONFIG = """\
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=7200
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


def wait_for(ready: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + 90
    while not ready():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: {what} did not come up")
        time.sleep(0.5)


@contextmanager
def daemon(folder: Path, *command: str) -> Iterator[None]:
    with (folder / f"{command[0]}.log").open("w") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            yield
        finally:
            process.terminate()


@contextmanager
def slurm(folder: Path) -> Iterator[None]:
    run("ip", "link", "set", "lo", "up")
    run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # Slurm resolves no address on a host with only 127.0.0.1
    for name in ("etc", "state", "spool"):
        (folder / name).mkdir()
    (folder / "etc/slurm.conf").write_text(CONFIG.format(host=socket.gethostname().split(".")[0], folder=folder))
    run("mount", "--bind", folder / "etc", "/etc/slurm")  # the executor strips SLURM_CONF from its jobs
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as running:
        running.enter_context(daemon(folder, "munged", "-F", "--force", f"--socket={folder}/munge.socket", *files))
        wait_for((folder / "munge.socket").exists, "munged")
        running.enter_context(daemon(folder, "slurmctld", "-D", "-c"))
        running.enter_context(daemon(folder, "slurmd", "-D"))
        wait_for(lambda: b"idle" in subprocess.run(["sinfo"], capture_output=True).stdout, "the node")
        running.callback(subprocess.run, ["scancel", "--partition=main"])
        yield


def jobs(state: str) -> list[list[str]]:
    """Each job's id, rule, memory and time limit, in the order of submission."""
    listed = run("squeue", "--noheader", f"--states={state}", "--sort=i", "--format=%i|%k|%m|%l")
    return [line.split("|") for line in listed.splitlines()]


def kill_victim(finished: threading.Event, config: Path) -> None:
    while not finished.wait(0.5):
        for number, rule, *_ in jobs("running"):
            if rule == VICTIM:
                run("scancel", "--full", "--signal=KILL", number)
                config.write_text(config.read_text().replace("seed: 1", "seed: 2", 1))
                return


def on_slurm(folder: Path) -> None:
    run("mount", "--bind", "-o", "ro", ROOT, ROOT)
    with slurm(folder):
        finished = threading.Event()
        killer = threading.Thread(target=kill_victim, args=[finished, folder / "on slurm/config/config.yaml"])
        killer.start()
        try:
            seconds = run_example(
                folder / "on slurm",
                *("--profile", "slurm", "--slurm-status-command", "squeue"),
                *("--slurm-init-seconds-before-status-checks", "2"),
                PERENNIA_CACHE=str(folder / "cache"),
            )
        finally:
            finished.set()
            killer.join()
        submitted = jobs("all")
    logs = len(list(folder.glob("on slurm/results/logs/**/*.log")))
    print(f"Slurm ran {len(submitted) - 1} of {logs} jobs, in {seconds:.0f} s.")
    attempts = [(memory, limit) for _, rule, memory, limit in submitted if rule == VICTIM]
    print(f"Memory and time of the killed job's attempts: {attempts}")
    if len(attempts) != 2 or int(attempts[1][0].rstrip("M")) != 2 * int(attempts[0][0].rstrip("M")):
        sys.exit("FAILED: the killed job did not come back once, with twice the memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--local", type=Path, help="where the local run is, or is to be kept")
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.inside:
        return on_slurm(arguments.inside)
    with tempfile.TemporaryDirectory() as name:
        if subprocess.run(["unshare", "-nm", sys.executable, __file__, "--inside", name]).returncode:
            sys.exit(1)
        local = arguments.local or Path(name, "local")
        run_example(local)
        return compare(tables(local), tables(Path(name, "on slurm")))


if __name__ == "__main__":
    main()
