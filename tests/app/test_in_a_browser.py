"""The app as a planner meets it: started by its command, and used in Chromium."""

import http.client
import json
import socket
import subprocess
import sys
import time
import tomllib
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import psutil
import pytest
from typer.testing import CliRunner

import decimaint as dm
from decimaint.cli import app

pytestmark = pytest.mark.slow

# Were any of these read as Markdown or HTML, the browser would ask the app's own server for /leak.
MARKUP = "![x](/leak) <img src=/leak> **Lager**"
ODD_TYPE = "![t](/leak)"
SEAL = "Gleitringdichtung Ø40"
# The server is stopped from reaching any other computer, and says so if it tries.
GUARDED_COMMAND = """
import sys
def guard(event, arguments):
    host = None
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    if host not in (None, "127.0.0.1", "localhost", "::1"):
        print("REACHED OUT", host, flush=True)
        raise OSError("not on this computer")
sys.addaudithook(guard)
from decimaint.cli import main
main()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    # The user's own settings ask for the opposite of what the app promises.
    (folder / ".streamlit").mkdir()
    (folder / ".streamlit" / "config.toml").write_text(
        "[browser]\ngatherUsageStats = true\n[server]\naddress = '127.0.0.2'"
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = folder / "log.txt"
    with log.open("w") as output:
        command = [sys.executable, "-c", GUARDED_COMMAND, "app", "--port", str(port), "--no-browser"]
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
    try:
        deadline = time.monotonic() + 180
        while f"127.0.0.1:{port}" not in log.read_text():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield SimpleNamespace(port=port, address=f"http://127.0.0.1:{port}/", process=process, log=log)
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def page(browser, server):
    """A fresh session. Afterwards, neither the page nor the server may have asked another computer for anything."""
    context = browser.new_context(viewport={"width": 1300, "height": 4500})
    context.set_default_timeout(90_000)
    requests = []

    def only_local(route):
        requests.append(route.request.url)
        if route.request.url.startswith(server.address):
            route.continue_()
        else:
            route.abort()

    context.route("**/*", only_local)
    page = context.new_page()
    page.on("websocket", lambda connection: requests.append(connection.url.replace("ws:", "http:")))
    page.goto(server.address)
    shows(page, "Bring your work orders")
    yield page
    assert page.get_by_test_id("stException").count() == 0
    context.close()
    assert len(requests) > 10
    assert [url for url in requests if not url.startswith(server.address) or "/leak" in url] == []
    assert "REACHED OUT" not in server.log.read_text()
    assert "Traceback" not in server.log.read_text()


def settle(page):
    page.wait_for_timeout(700)  # a change takes a moment to start the script
    page.wait_for_selector("[data-testid=stApp][data-test-script-state=notRunning]")


def shows(page, text):
    page.get_by_text(text).filter(visible=True).first.wait_for()
    settle(page)


def choose(page, group, option):
    page.get_by_role("radiogroup", name=group, exact=True).get_by_text(option, exact=True).click()
    settle(page)


def type_into(page, label, text):
    box = page.get_by_label(label).and_(page.locator("input"))
    box.fill(text)
    box.press("Enter")
    settle(page)


def type_in_grid(page, grid, row, column, text):
    """The grid is a canvas, so its cells are reached with the keys, as a user can."""
    cells = page.get_by_test_id("stDataFrame").nth(grid)
    first_of_row = {"x": 60, "y": 52 + 35 * row}
    # The last edit leaves another cell of this row selected, so only its first cell shows that the click arrived.
    chosen = cells.locator(f"td:first-child[aria-selected=true][data-testid$='-{row}']")
    for _ in range(10):  # a grid that is only now waking up misses a click
        cells.click(position=first_of_row, delay=150)
        page.wait_for_timeout(800)
        if chosen.count():
            break
    assert chosen.count() == 1
    for key in ["ArrowRight"] * column + ["Enter"]:
        page.keyboard.press(key)
        page.wait_for_timeout(300)
    editor = page.locator("#portal").locator("input, textarea")
    editor.fill(text)
    page.wait_for_timeout(200)
    editor.press("Enter")
    settle(page)


def press(page, button):
    page.get_by_role("button", name=button).click()
    settle(page)


def download(page, button, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def answer(page):
    return page.locator(".said.answer").first.locator("p").all_inner_texts()


def run(*arguments):
    result = CliRunner().invoke(app, ["run", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return result.stdout


def sheet(path, name):
    return list(openpyxl.load_workbook(path)[name].values)


@pytest.fixture
def export(tmp_path):
    """A simulated German export, in cp1252, with a title, day-first dates, and deleted and doubled orders."""
    generator = np.random.default_rng(5)
    orders = []
    for part, scale, interval in ((SEAL, 300, np.inf), (MARKUP, 700, 600)):
        for machine in range(10):
            day, kind = generator.uniform(0, 200), "ZP02"
            while day < 3000:
                orders.append((day, f"P-{machine}", part, kind, "TABG"))
                life = scale * generator.weibull(3)
                day, kind = day + min(life, interval), "ZP01" if life < interval else "ZP02"
    orders += [(day + 40, *rest, "TABG DOPP") for day, *rest, _ in orders[3:30:3]]
    orders += [(900 + 70 * machine, f"P-{machine}", SEAL, "ZP01", "LÖVM") for machine in range(4)]
    orders += [(500 + 90 * machine, f"P-{machine}", SEAL, ODD_TYPE, "TABG") for machine in range(6)]
    lines = ["Auftragsliste Werk Süd", "", "Auftrag;Equipment;Bauteil;Auftragsart;Systemstatus;Eckstart"]
    for number, (day, *cells) in enumerate(sorted(orders), 4_000_000):
        date = pd.Timestamp("2016-01-01") + pd.Timedelta(days=int(day))
        lines.append(";".join([str(number), *cells, f"{date:%d.%m.%Y}"]))
    path = tmp_path / "Aufträge 2024.csv"
    path.write_text("\r\n".join(lines), encoding="cp1252", newline="")
    return path


def bring(page, export):
    page.locator("input[type=file]").first.set_input_files(export)
    shows(page, "To go on, sort these order types")
    choose(page, "ZP01", "Breakdown")
    choose(page, "ZP02", "Planned renewal")
    page.get_by_role("radiogroup", name="leak").get_by_text("No renewal").click()
    shows(page, "Fill in the costs")


def test_a_messy_export_becomes_a_study_that_gives_the_same_plan(page, export, tmp_path):
    bring(page, export)
    shows(page, f"{ODD_TYPE}: 6 rows")
    shows(page, "LÖVM: 4 rows, read as deleted")
    choose(page, "TABG DOPP", "Leave it out")
    shows(page, "9 by exclude")
    type_into(page, "Cost of a planned job, where", "500")
    type_into(page, "Cost of a failure, where", "4000")
    type_in_grid(page, 0, row=0, column=2, text="9.000")
    assert "'9.000' could be read in two ways" in page.get_by_role("alert").inner_text()
    page.get_by_text("a decimal comma").click()
    shows(page, "See the plan")
    type_in_grid(page, 0, row=1, column=1, text="€ 500,5")
    type_into(page, "Currency", "EUR")
    press(page, "Make the plan")
    shows(page, "Open a part type")

    study, workbook, report = (download(page, name, tmp_path) for name in ("Study file", "Workbook", "Report"))
    printed = run(study, "--out", tmp_path / "again.xlsx")
    assert answer(page) == printed.splitlines()[: len(answer(page))]
    assert len(answer(page)) >= 4
    for name in ("Plan", "Advice", "Due"):
        assert sheet(workbook, name) == sheet(tmp_path / "again.xlsx", name)
    assert "As of 2024-" in report.read_text(encoding="utf-8")

    # The same plan follows from the library, with no help from the app's code.
    costs = {"Bauteil": [SEAL, MARKUP], "preventive_cost": [500, 500.5], "failure_cost": [9000, 4000]}
    kinds = {"failed": "ZP01", "preventive": "ZP02", "ignore": ODD_TYPE, "exclude": {"Systemstatus": "DOPP"}}
    plan = dm.plan_fleet(export, by="Bauteil", costs=costs, **kinds)
    parts = json.loads(run(study, "--json"))["plan"]["parts"]
    assert [(row["part"], row["current_from"]) for row in parts] == [(SEAL, "none"), (MARKUP, "orders")]
    assert [row["saving"] for row in parts] == [row["saving"] for row in plan.rows]

    type_into(page, "Try another cost of a failure", "4000")
    cheaper = dm.plan_fleet(export, by="Bauteil", preventive_cost=500, failure_cost=4000, **kinds)
    shows(page, cheaper.summary().loc[SEAL, "advice"])
    assert cheaper.summary().loc[SEAL, "advice"] != plan.rows[0]["advice"]
    type_into(page, "Part type to open", "Lager")
    shows(page, plan.rows[1]["advice"])


def test_what_was_typed_outlasts_an_error_and_another_page(page, export, tmp_path):
    bring(page, export)
    for column, text in ((1, "500"), (2, "9000"), (3, "250")):
        type_in_grid(page, 0, row=0, column=column, text=text)
    type_in_grid(page, 0, row=1, column=3, text="")
    type_into(page, "Keep to standard intervals", "often")
    press(page, "Make the plan")
    assert "often" in page.get_by_role("alert").inner_text()

    type_into(page, "Keep to standard intervals", "")
    page.get_by_text("If the file is misread").click()
    type_into(page, "Letters", "no such")  # this hides every later step
    assert "no such" in page.get_by_role("alert").inner_text()
    assert page.get_by_text("Fill in the costs").count() == 0
    type_into(page, "Letters", "cp1252")
    page.get_by_text("Call a repair crew").first.click()
    shows(page, "Ask an expert")
    page.get_by_text("Plan a plant").first.click()
    shows(page, f"In use: {export.name}")
    type_into(page, "Give ages in", "weeks")

    press(page, "Make the plan")
    shows(page, "Open a part type")
    plant = tomllib.loads(download(page, "Study file", tmp_path).read_text(encoding="utf-8"))["plant"]
    assert (plant["failed"], plant["encoding"]) == (["ZP01"], "cp1252")
    assert plant["costs"] == [
        {"part": SEAL, "preventive_cost": 500, "failure_cost": 9000, "current_interval": "250 days"},
        {"part": MARKUP, "current_interval": np.inf},
    ]

    assert dm.run_study(tmp_path / "plan.toml").plan.rows[0]["current_interval"] == pytest.approx(250 / 7)

    type_in_grid(page, 0, row=0, column=1, text="600")
    shows(page, "Something has changed since the last answer")
    assert page.get_by_role("button", name="Workbook").count() == 0


def test_the_example_gives_the_plan_of_the_demo(page, tmp_path):
    page.get_by_text("The example:").click()
    shows(page, "See the plan")
    press(page, "Make the plan")
    shows(page, "Open a part type")
    with zipfile.ZipFile(download(page, "Study with its files", tmp_path)) as archive:
        archive.extractall(tmp_path)
    shipped = dm.study.shipped.run_example("plant").plan
    assert dm.run_study(tmp_path / "plan.toml").plan.saving == pytest.approx(shipped.saving, rel=1e-9)
    assert answer(page)[:2] == shipped.sentences()[:2]
    for tab, text in (("Fit", "The B10 life"), ("Advice and cost", "Try another cost")):
        page.get_by_role("tab", name=tab).click()
        shows(page, text)
    assert (
        page.locator("figure img").evaluate_all("images => images.map(image => image.naturalWidth > 0)") == [True] * 3
    )


def test_the_repair_call_follows_the_tables_and_the_actions(page, tmp_path):
    page.get_by_text("Call a repair crew").click()
    shows(page, "Ask an expert")
    press(page, "Decide")
    shows(page, "Call the crew only")
    assert answer(page) == dm.study.shipped.run_example("repair_call").decisions[0].sentences()

    type_in_grid(page, 1, row=2, column=1, text="12")
    press(page, "Decide")
    assert "mttr" in page.get_by_role("alert").inner_text()
    type_in_grid(page, 1, row=2, column=1, text="43,5")
    type_in_grid(page, 2, row=0, column=0, text=MARKUP)
    type_in_grid(page, 2, row=0, column=3, text="1.500")
    assert "'1.500' is unclear" in page.get_by_role("alert").inner_text()
    type_in_grid(page, 2, row=0, column=3, text="1500,5")
    type_into(page, "Cost of an hour", "5000000")
    press(page, "Decide")
    shows(page, f"Call the crew at once ({MARKUP}).")
    assert answer(page)[:2] == run(download(page, "Study file", tmp_path)).splitlines()[:2]

    page.get_by_text("The highest utility").click()
    shows(page, "Weight of cost")
    press(page, "Decide")
    shows(page, "Expected utility")


def test_only_this_computer_and_its_own_pages_can_connect(server):
    listening = [link.laddr for link in psutil.Process(server.process.pid).net_connections() if link.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]

    def status_of_handshake(host, origin):
        connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
        headers = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        headers |= {"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==", "Host": host, "Origin": f"http://{origin}"}
        connection.request("GET", "/_stcore/stream", headers=headers)
        status = connection.getresponse().status
        connection.close()
        return status

    own, foreign = f"127.0.0.1:{server.port}", f"other.invalid:{server.port}"
    assert status_of_handshake(own, own) == 101
    assert status_of_handshake(own, foreign) == status_of_handshake(foreign, foreign) == 403
    assert "REACHED OUT" not in server.log.read_text()
