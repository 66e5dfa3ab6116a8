"""Takes the picture of the app that the README and the manual show. It needs the test tools, and Chromium."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

PORT = 8599
WIDTH = 1400

command = [sys.executable, "-u", "-m", "decimaint", "app", "--port", str(PORT), "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        next(line for line in server.stdout if str(PORT) in line)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 5000})
        page.goto(f"http://127.0.0.1:{PORT}")
        page.get_by_text("The example:").click()
        page.get_by_role("button", name="Make the plan").click()
        page.locator("figure img").first.wait_for(timeout=120_000)
        page.wait_for_timeout(2000)
        top = page.locator(".said.answer").first.bounding_box()["y"] - 15
        table = page.get_by_test_id("stDataFrame").nth(1).bounding_box()
        bottom = table["y"] + table["height"] + 10
        area = {"x": table["x"] - 10, "y": top, "width": table["width"] + 20, "height": bottom - top}
        page.screenshot(path=Path(__file__).with_name("app.png"), clip=area)
    finally:
        server.kill()
