"""Start `plr lab` on a folder and drive it in headless Chromium. The browser tests use this too."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nbformat
from playwright.sync_api import Page, sync_playwright

PATIENCE_S = 240  # generous, for two busy cores
LAPTOP = {"width": 1366, "height": 900}

_KERNEL_IS_IDLE = """() => {
    const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
    return kernel?.connectionStatus === "connected" && kernel.status === "idle";
}"""
_OPEN_ALONE = """async (path) => {
    for (const document of [...jupyterapp.shell.widgets("main")]) document.dispose();
    await (await jupyterapp.commands.execute("docmanager:open", { path })).context.ready;
}"""


@dataclass(frozen=True)
class Lab:
    folder: Path
    url: str
    token: str

    def load(self, page: Page, notebook: str) -> None:
        """Load JupyterLab afresh, with this notebook alone."""
        page.goto(f"{self.url}/lab/tree/{notebook}?token={self.token}&reset")

    def open(self, page: Page, notebook: str) -> None:
        """Open a notebook and run all its cells. Loading takes seconds, so a page that has JupyterLab keeps it."""
        if page.url.startswith(f"{self.url}/lab"):
            page.evaluate(_OPEN_ALONE, notebook)
        else:
            self.load(page, notebook)
        run_all(page)

    def open_cell(self, page: Page, code: str, name: str = "cell.ipynb") -> None:
        """The same for a new notebook of one cell."""
        self.open(page, self.write_cell(code, name))

    def write_cell(self, code: str, name: str = "cell.ipynb") -> str:
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
        (self.folder / name).parent.mkdir(exist_ok=True)
        nbformat.write(notebook, self.folder / name)
        return name


def command(page: Page, name: str, arguments: dict | None = None) -> None:
    page.evaluate("([name, args]) => { jupyterapp.commands.execute(name, args) }", [name, arguments or {}])


def turn_to(page: Page, group: str, title: str = "") -> None:
    """Show a tab of the workbench."""
    page.locator(".plr-groups").get_by_role("button", name=group).click()
    if title:
        page.locator(".plr-subtabs").get_by_role("button", name=title).click()


def execute(page: Page, code: str) -> None:
    """Run code in the notebook's kernel, outside any cell, and wait for it."""
    page.wait_for_function(_KERNEL_IS_IDLE)
    kernel = "jupyterapp.shell.currentWidget.sessionContext.session.kernel"
    page.evaluate(f"async (code) => {{ await {kernel}.requestExecute({{ code }}).done }}", code)


def run_all(page: Page) -> None:
    page.wait_for_function(_KERNEL_IS_IDLE)
    command(page, "notebook:run-all-cells")


@contextmanager
def serving(scratch: Path) -> Iterator[Lab]:
    """A server with its notebooks, configuration and log under `scratch`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    lab = Lab(scratch / "notebooks", f"http://127.0.0.1:{port}", secrets.token_hex())
    homes = {f"JUPYTER_{name}_DIR": str(scratch / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    settings = scratch / "config/lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text('{"fetchNews": "false", "checkForUpdates": false}', encoding="utf-8")
    options = ["--no-browser", "--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"]
    options += [f"--{app}.expose_app_in_browser=True" for app in ("LabApp", "JupyterNotebookApp")]
    with (scratch / "jupyter.log").open("w", encoding="utf-8") as log:
        start = [sys.executable, "-m", "plr_notebook", "lab", str(lab.folder), *options]
        environment = {**os.environ, **homes, "JUPYTER_TOKEN": lab.token}
        server = subprocess.Popen(start, env=environment, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
    try:
        _wait_for(server, port, scratch / "jupyter.log")
        yield lab
    finally:
        server.terminate()
        server.wait(PATIENCE_S)


@contextmanager
def browsing(**options: object) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        context = browser.new_context(**{"viewport": LAPTOP, **options})
        context.set_default_timeout(1000 * PATIENCE_S)
        yield context.new_page()
        browser.close()


def _wait_for(server: subprocess.Popen, port: int, log: Path) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text(encoding='utf-8')}")
