"""The reports in a real browser: Debian's Chromium, on pages that are files."""

import numpy as np
import pandas as pd
import pytest

import decimaint as dm

pytestmark = pytest.mark.slow

MARKUP = "</td></script><img src=x onerror=document.title=1><u>"
CURRENCY = "<u>&amp;</u>"
LONG = "Gleitringdichtung" * 8
# Savings from units to thousands, whose order as text is not their order as numbers.
COSTS = {"Pump 10": 9, "Pump 9": 2000, "belt": 80, MARKUP: 30_000, LONG: 700}
UNPRICED = "Valve"


@pytest.fixture(scope="module")
def plan():
    names = [*COSTS, UNPRICED]
    lives = dm.Weibull(3, 900).sample(12, 1)
    records = pd.DataFrame({"part": np.repeat(names, 12), "time": np.tile(lives, len(names)), "event": 1})
    costs = pd.DataFrame(
        [{"part": part, "preventive_cost": cost, "failure_cost": 10 * cost} for part, cost in COSTS.items()]
    )
    costs["lead_time"] = 80
    return dm.plan_fleet(records, costs=costs, time_unit="days", currency=CURRENCY, workers=1)


@pytest.fixture(scope="module")
def reports(browser, plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    actions = [dm.Action(MARKUP, 0, standing_cost=900), dm.Action(LONG, 24)]
    rates = {"failure_rate": dm.between(1e-4, 1e-3), "mttr": 6}
    decision = dm.decide(dm.RepairCall(actions, downtime_cost=500), rates, time_unit="hours", currency=CURRENCY)
    for name, result in {"plant": plan, "decision": decision}.items():
        dm.write_report(result, folder / f"{name}.html", title=MARKUP)
    return folder


@pytest.fixture
def visit(browser, reports):
    """Opens a report, and gives its page, its requests and its complaints."""
    contexts = []

    def open_report(name, width=1000, scripts=True):
        viewport = {"width": width, "height": 800}
        contexts.append(browser.new_context(viewport=viewport, java_script_enabled=scripts, offline=True))
        page = contexts[-1].new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.goto((reports / f"{name}.html").as_uri())
        return page, requests, complaints

    yield open_report
    for context in contexts:
        context.close()


def column(page, place=1):
    return page.locator(f".parts tbody:visible tr:first-child td:nth-child({place})").all_text_contents()


def test_numbers_sort_as_numbers_both_ways_with_blanks_last(visit):
    page, *_ = visit("plant")
    rising = sorted(COSTS, key=COSTS.get)
    heading = page.locator(".parts th", has_text="Saving")
    heading.click()
    assert column(page) == [*rising, UNPRICED]
    assert column(page, 3)[:-1] != sorted(column(page, 3)[:-1])
    assert heading.get_attribute("aria-sort") == "ascending"
    page.keyboard.press("Enter")
    assert column(page) == [*rising[::-1], UNPRICED]
    assert heading.get_attribute("aria-sort") == "descending"
    assert "has no costs" in page.locator(".parts tbody").last.inner_text()


def test_names_sort_as_people_read_them(visit):
    page, *_ = visit("plant")
    rising = [MARKUP, "belt", LONG, "Pump 9", "Pump 10", UNPRICED]
    for expected in (rising, rising[::-1]):
        page.get_by_role("button", name="Part type").click()
        assert column(page) == expected


def test_search_finds_every_word_in_figures_and_notes(visit):
    page, *_ = visit("plant")
    searches = {"PUMP": {"Pump 9", "Pump 10"}, "20,000 pump": {"Pump 9"}, "error": {UNPRICED, MARKUP}, "zebra": set()}
    for words, found in (searches | {"": {*COSTS, UNPRICED}}).items():
        page.get_by_label("Search").fill(words)
        assert set(column(page)) == found
        assert page.locator("output").inner_text() == f"{len(found)} of 6"
    page.get_by_label("Search").fill("pump")
    page.get_by_role("button", name="Saving").click()
    assert column(page) == ["Pump 10", "Pump 9"]


def test_the_table_is_whole_without_scripts(visit, plan):
    page, *_ = visit("plant", scripts=False)
    assert column(page) == [row["part"] for row in plan.rows]
    assert column(page, 2) == [row.get("advice", "No advice.") for row in plan.rows]
    assert page.locator("input").is_hidden()
    assert page.locator(".parts").inner_text() == visit("plant")[0].locator(".parts").inner_text()


@pytest.mark.parametrize("name", ["plant", "decision"])
def test_nothing_overflows_on_a_phone(visit, name):
    """A wide table scrolls inside its own frame."""
    page, *_ = visit(name, width=360)
    overflowing = """[...document.querySelectorAll("body *:not(.scroll *)")]
        .filter((each) => each.getBoundingClientRect().right > 360
            || (!each.matches(".scroll") && each.scrollWidth > each.clientWidth + 1))
        .map((each) => each.outerHTML.slice(0, 80))"""
    assert page.evaluate(overflowing) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize(("medium", "width"), [("screen", 1000), ("print", 718)])
def test_a_plants_tables_fit_a_desktop_and_a_sheet_of_a4(visit, medium, width):
    page, *_ = visit("plant", width=width)
    page.emulate_media(media=medium)
    assert set(page.locator(".scroll").evaluate_all("all => all.map(each => each.scrollWidth - each.clientWidth)")) == {
        0
    }


@pytest.mark.parametrize("name", ["plant", "decision"])
def test_no_request_leaves_the_page_and_every_picture_loads(visit, name):
    page, requests, complaints = visit(name)
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert complaints == []
    assert min(page.locator("img").evaluate_all("all => all.map(each => each.naturalWidth)")) > 0


@pytest.mark.parametrize("name", ["plant", "decision"])
def test_markup_in_names_and_the_currency_stays_text(visit, name):
    page, *_ = visit(name)
    assert page.title() == MARKUP
    assert page.locator("u, [onerror]").count() == 0
    assert page.locator("script").count() == (name == "plant")
    assert MARKUP in page.locator("table").first.inner_text()
    assert CURRENCY in page.locator(".advice").first.inner_text()
