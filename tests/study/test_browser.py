"""`pdba lab`, `pdba explore` and the live site, in headless Chromium."""

import os
import re
import shutil
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from commands import PDBA, free_port, wait_for
from playwright.sync_api import expect, sync_playwright

from pdba.site.export import export, sections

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
PYODIDE = os.environ.get("PDBA_PYODIDE")
PATIENCE = 600_000  # milliseconds
expect.set_options(timeout=PATIENCE)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no Chromium on PATH"),
]


def answers(address):
    try:
        return urllib.request.urlopen(address, timeout=2).status == 200
    except OSError:
        return False


@contextmanager
def serving(command, **options):
    with subprocess.Popen(command, **options) as server:
        try:
            yield server
        finally:
            if server.poll() is None:
                for process in psutil.Process(server.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                server.kill()


@pytest.fixture
def private(tmp_path):
    """Jupyter's settings and scratch files, apart from the user's."""
    (tmp_path / "jupyter_server_config.py").write_text(CONFIG)
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "TMPDIR")
    return os.environ | dict.fromkeys(names, str(tmp_path))


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        page, errors = browser.new_page(viewport={"width": 1366, "height": 768}), []
        page.set_default_timeout(PATIENCE)
        page.route(re.compile(r"^https?://(?!localhost|127\.0\.0\.1)"), lambda route: route.abort())
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def run_all(page):
    """The indicator reads idle before there is a kernel, and Run All then only clears cells."""
    expect(page.locator(".jp-Toolbar-kernelName")).to_contain_text("Python")
    if "/lab" in page.url:
        expect(page.get_by_text("| Idle")).to_be_visible()
    page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()


def slider(page, name):
    named = page.get_by_text(name, exact=True)
    return page.locator(".widget-slider:visible").filter(has=named)


def slide(control, share):
    track = control.locator(".noUi-target").first
    track.click(position={"x": share * track.bounding_box()["width"], "y": 2})


def changes(image, action):
    before = image.get_attribute("src")
    action()
    expect(image).not_to_have_attribute("src", before)


def use_the_explorer(page):
    expect(page.get_by_text("Done.")).to_be_visible()
    expect(page.locator("img.widget-image:visible")).to_have_count(5)
    slide(slider(page, "κ"), 0.07)
    expect(page.get_by_text(re.compile(r"^1?\d% of the pixels lost"))).to_be_visible()
    preset = page.get_by_label("preset")
    preset.select_option(label="Table 4: γ = 0.003, λ = 1, κ = 20% (premature stop)")
    expect(page.get_by_text(re.compile(r"C1 stopped at 2(?![\d,]\d\d)"))).to_be_visible()
    expect(slider(page, "γ").locator(".widget-readout")).to_have_text("0.00300")
    expect(preset).to_have_value(re.compile("Table 4"))

    page.get_by_role("tab", name="Geometry").click()
    plane = page.locator("img.pdba-pointer:visible")
    changes(plane, lambda: page.get_by_label("problem").select_option(index=2))
    plane.hover(position={"x": 150, "y": 150})
    page.mouse.down()
    changes(plane, lambda: plane.hover(position={"x": 330, "y": 330}))
    page.mouse.up()
    expect(slider(page, "p₀").locator(".widget-readout")).to_have_text(re.compile(r"^[1-4]\."))
    expect(slider(page, "v₀").locator(".widget-readout")).to_have_text(re.compile(r"^[-−]"))

    page.get_by_role("tab", name="Atlas").click()
    box = plane.bounding_box()
    plane.click(position={"x": 0.57 * box["width"], "y": 0.39 * box["height"]})
    expect(slider(page, "γ").locator(".widget-readout")).to_have_text("1.00")
    expect(slider(page, "μ").locator(".widget-readout")).to_have_text("0.300")
    expect(preset).to_have_value("none")
    expect(page.get_by_text("Done.")).to_be_visible()


def test_pdba_lab(page, private, tmp_path):
    port = free_port()
    command = [*PDBA, "lab", str(tmp_path / "mine"), "--no-browser", "--port", str(port)]
    with serving(command, env=private):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/api"))
        page.set_viewport_size({"width": 1700, "height": 3000})
        page.goto(f"http://127.0.0.1:{port}/?token=test")
        run_all(page)
        use_the_explorer(page)
        page.get_by_role("button", name="papermill command").click()
        expect(page.locator(".widget-textarea textarea")).to_have_value(re.compile("-p mu 0.3 "))
        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
        assert "Error" not in page.locator(".jp-Notebook").inner_text()


def test_pdba_explore_opens_on_sliders_that_fit_a_laptop(page, private, tmp_path):
    command = [*PDBA, "explore", "--no-browser", "--port", str(free_port())]
    with serving(command, env=private, stderr=subprocess.PIPE, encoding="utf-8") as server:
        found = (re.search(r"http://\S+token=\w+", line) for line in server.stderr)
        page.goto(next(filter(None, found))[0])
        use_the_explorer(page)
        for name in ("C2", "C3"):
            page.get_by_label(name, exact=True).check()
        expect(page.get_by_text("C3 stopped at")).to_be_visible()
        expect(page.locator("img.widget-image:visible")).to_have_count(7)
        box = page.locator(".jupyter-widget-tab").bounding_box()
        assert box["x"] + box["width"] <= 1366 and 0 < box["y"] < 768 - box["height"]

        server.terminate()
        server.wait(60)
        wait_for(lambda: not [*tmp_path.glob("pdba-*"), *tmp_path.glob("voila_*")])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Under a path, on a server that knows nothing of it."""
    root, port = tmp_path_factory.mktemp("host"), free_port()
    export(root / "course-page", live=True, pyodide=Path(PYODIDE))
    command = [sys.executable, "-m", "http.server", "--bind", "127.0.0.1", str(port)]
    with serving(command, cwd=root, stderr=subprocess.DEVNULL):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}"))
        yield f"http://127.0.0.1:{port}/course-page"


@pytest.mark.skipif(not PYODIDE, reason="PDBA_PYODIDE does not name an unpacked Pyodide 0.27")
@pytest.mark.parametrize("name", [one for names in sections().values() for one in names][1:])
def test_a_live_page_runs_to_its_end(site, page, name):
    page.goto(f"{site}/{name}.html")
    page.get_by_role("link", name="Run it in your browser").first.click()
    page.set_viewport_size({"width": 1366, "height": 1200})
    run_all(page)
    running = page.locator(".jp-InputPrompt", has_text="*")
    running.first.wait_for(state="attached")
    expect(running).to_have_count(0)
    problems = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
    assert [text for text in problems.all_text_contents() if "font cache" not in text] == []
    assert page.locator(".jp-RenderedImage img:not([src*='base64,iVBOR'])").count() == 0
    if name == "explorer":
        use_the_explorer(page)
    elif name.startswith("course/"):
        panel = page.locator(".jp-OutputArea-output:has(.widget-slider)").last
        changes(panel.locator("img"), lambda: slide(panel, 0.75))
