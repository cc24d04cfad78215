"""Replay Binder's install steps in a clean environment, then run every notebook on one core within 2 GB. Linux only."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from environment import ROOT

MEMORY_MB = 2000
MINUTES_A_NOTEBOOK = 2
"""The pace of the replayed student, who closes no tab."""
BINDER = ROOT / "binder"


def replay(python: str, folder: Path) -> int:
    """Build as Binder does, from the last commit, and measure the result."""
    for package in (BINDER / "apt.txt").read_text().split():
        if subprocess.run(["dpkg", "--status", package], capture_output=True).returncode:
            sys.exit(f"Binder would install {package} with apt. Install it, then run this again.")
    home, venv = folder / "home", folder / "venv"
    subprocess.run(["git", "clone", "--quiet", ROOT, home], check=True)
    subprocess.run([python, "-m", "venv", venv], check=True)
    # The caller's settings for pip stay, but not those for Python, Jupyter or matplotlib.
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "JUPYTER"))}
    variables["PATH"] = f"{venv / 'bin'}{os.pathsep}{os.environ['PATH']}"
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR", "MPLCONFIGDIR"):
        variables[name] = str(folder / name.lower())
    steps = (
        ["python", "-m", "pip", "install", "--quiet", "jupyterlab"],  # Binder's base image has it.
        ["binder/postBuild"],
        ["binder/start", "python", __file__, "--measure"],
    )
    return next((status for step in steps if (status := subprocess.run(step, cwd=home, env=variables).returncode)), 0)


def megabytes(pid: int, file: str, field: str) -> float:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{field}:")) * 1024 / 1e6


def serve(stack: ExitStack) -> int:
    """Start JupyterLab on this machine alone, and return its process's number once it is up."""
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    server = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    stack.callback(server.terminate)
    while not Path(os.environ["JUPYTER_DATA_DIR"], "runtime", f"jpserver-{server.pid}.json").exists():
        if server.poll() is not None:
            sys.exit("JupyterLab did not start.")
        time.sleep(0.2)
    return server.pid


def kernels_left_open() -> int:
    """How many earlier kernels the student has, under the settings for idle ones that the build installed."""
    installed = Path(sys.prefix, "etc", "jupyter", "jupyter_server_config.json")
    culling = json.loads(installed.read_text())["MappingKernelManager"]
    return math.ceil((culling["cull_idle_timeout"] + culling["cull_interval"]) / 60 / MINUTES_A_NOTEBOOK)


def measure() -> int:
    """Run the notebooks beside a server, and leave each kernel open for as long as the server would."""
    import nbformat
    from nbclient import NotebookClient

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with ExitStack() as stack:
        server, kernels, most, rows = serve(stack), [], 0.0, {}
        for path in sorted(Path("notebooks").rglob("*.ipynb")):
            if len(kernels) > kernels_left_open():
                (idle := kernels.pop(0)).kill()
                idle.wait()
            pids = [server, *(kernel.pid for kernel in kernels)]
            client = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": path.parent}})
            client.execute(cleanup_kc=False)
            stack.callback((kernel := client.km.provisioner.process).wait)
            stack.callback(kernel.kill)
            peak = megabytes(kernel.pid, "status", "VmHWM")
            # Pss counts shared libraries once among the processes that use them.
            most = max(most, peak + sum(megabytes(pid, "smaps_rollup", "Pss") for pid in pids))
            kernels.append(kernel)
            ticks = Path(f"/proc/{kernel.pid}/stat").read_text().rpartition(")")[2].split()[11:15]
            rows[path] = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
            print(f"{path!s:<58} {rows[path]:5.1f} s of CPU {peak:5.0f} MB", flush=True)
        print(f"In all {sum(rows.values()):.0f} s of CPU. JupyterLab: {megabytes(server, 'status', 'VmHWM'):.0f} MB.")
    print(f"With {kernels_left_open()} earlier kernels left open: {most:.0f} MB of the {MEMORY_MB} MB allowed.")
    return int(most > MEMORY_MB)


if __name__ == "__main__":
    wanted = (BINDER / "runtime.txt").read_text().strip().replace("-", "")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=wanted, help="the interpreter to build with (default: %(default)s)")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        sys.exit(measure())
    if not shutil.which(options.python):
        sys.exit(f"Binder would use {wanted}. Install it, or give its path with --python.")
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(replay(options.python, Path(temporary)))
