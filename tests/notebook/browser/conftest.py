"""A real JupyterLab on the loopback interface, and a page of it in Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 120
"""Seconds to wait for anything, on a busy machine."""
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def chromium():
    """For one test only, since Playwright's event loop would be in the way of others."""
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _BROWSERS)), None)
    if program is None:
        reason = "found no Chromium; put it on PATH, or give its path as CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@pytest.fixture
def open_notebook(chromium, tmp_path):
    """A function from the text of some cells to a page that shows them, with a kernel ready."""
    token, runtime = secrets.token_hex(), tmp_path / "runtime"
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTERLAB_SETTINGS_DIR", "IPYTHONDIR")
    environment = {name: str(tmp_path / name) for name in folders} | {"JUPYTER_RUNTIME_DIR": str(runtime)}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"),
        *("--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"),
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=os.environ | environment
    )
    page = chromium.new_page(viewport={"width": 900, "height": 1400})
    page.set_default_timeout(1000 * PATIENCE)

    def opened(*sources):
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, tmp_path / "test.ipynb")
        page.goto(f"{_address(server, runtime)}doc/tree/test.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")
        return page

    yield opened
    page.close()
    server.terminate()
    server.wait()


def _address(server, runtime):
    """The server writes this down once it has a port."""
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        time.sleep(0.2)
        for record in runtime.glob("jpserver-*.json"):
            if (content := record.read_text()).endswith("}"):
                return json.loads(content)["url"]
    pytest.fail("JupyterLab did not start")
