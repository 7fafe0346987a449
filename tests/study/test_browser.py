"""`pdba lab` in headless Chromium."""

import os
import re
import shutil
import subprocess
import urllib.request

import psutil
import pytest
from commands import PDBA, free_port, wait_for
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
CONFIG = """
c.ServerApp.allow_root = True
c.ServerApp.ip = "127.0.0.1"
c.IdentityProvider.token = "test"
c.LabApp.news_url = None
c.LabApp.check_for_updates_class = "jupyterlab.NeverCheckForUpdate"
c.LabApp.extension_manager = "readonly"
"""
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="no Chromium on PATH"
)


def answers(address):
    try:
        return urllib.request.urlopen(f"{address}/api", timeout=2).status == 200
    except OSError:
        return False


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "jupyter_server_config.py").write_text(CONFIG)
    port = free_port()
    command = [*PDBA, "lab", str(tmp_path / "mine"), "--no-browser", "--port", str(port)]
    private = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"), str(tmp_path))
    with subprocess.Popen(command, env=os.environ | private) as server:
        try:
            wait_for(lambda: answers(f"http://127.0.0.1:{port}"))
            yield f"http://127.0.0.1:{port}"
        finally:
            for process in psutil.Process(server.pid).children(recursive=True):
                process.kill()
            server.kill()


def run_all(page):
    expect(page.get_by_text("| Idle")).to_be_visible(timeout=120_000)
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()


def test_moving_a_slider_changes_the_picture(lab):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1400, "height": 5000})
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"{lab}/?token=test")
        run_all(page)
        expect(page.get_by_label("measure")).to_be_visible(timeout=180_000)
        expect(page.locator(".widget-html table")).to_be_visible(timeout=180_000)
        expect(page.get_by_text("C1 stopped at")).to_be_visible(timeout=180_000)

        for name, picture in (("κ", 2), ("step n", 4)):
            image = page.locator("img.widget-image").nth(picture)
            before = image.screenshot()
            control = page.locator(".widget-slider").filter(has=page.get_by_text(name, exact=True))
            control.locator(".noUi-handle").press("ArrowLeft")
            wait_for(lambda image=image, before=before: image.screenshot() != before, 60)
        expect(page.get_by_text(re.compile(r"5\d% of the pixels lost"))).to_be_visible()

        premature = "Table 4: γ = 0.003, λ = 1, κ = 20% (premature stop)"
        page.get_by_label("preset").select_option(label=premature)
        expect(page.get_by_text("C1 stopped at 2,")).to_be_visible(timeout=60_000)
        page.get_by_role("button", name="papermill command").click()
        expect(page.locator(".widget-textarea textarea")).to_have_value(
            re.compile("-p gamma 0.003 ")
        )

        assert page.locator("img.widget-image").count() == 7
        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
        assert "Error" not in page.locator(".jp-Notebook").inner_text()
        assert not errors
