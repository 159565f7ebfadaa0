"""Reports of each shape of result: part of `make browser`."""

import shlex

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.driving import look, tab_to
from tests.cases import OAKS, SCHEDULED, TEXTBOOK, WRITTEN

MARKUP = "<img src=x onerror=alert(1)>$$x$$"
SMALL = {"topology": "torus:8x8", "replicas": 10, "max_steps": 200}


def town():
    import geopandas
    import shapely

    squares = [shapely.box(k % 4, k // 4, k % 4 + 1, k // 4 + 1) for k in range(16)]
    columns = {"GEOID": [f"{MARKUP}{k}" for k in range(16)], "OAK": range(100, 900, 50), "ELM": 300}
    return geopandas.GeoDataFrame(columns, geometry=squares)


def table():
    random = np.random.default_rng(0)
    columns = {"epsilon": random.random(300), "rho": random.uniform(0.6, 0.9, 300)}
    return pd.DataFrame(columns | {"move": random.choice(["any", "better"], 300)})


SHAPES = {
    "paper": lambda: {"epsilon": "0.2:0.75:0.05", "max_steps": 1000, "replicas": 20},
    "four-axes": lambda: (
        SMALL | {"epsilon": "0.3:0.7:0.1", "rho": [0.7, 0.9], "L": [20, 50], "noise": [0, 0.01]}
    ),
    "graphs": lambda: (
        SMALL
        | {"epsilon": 0.4, "topology": ["ring:30", {"name": MARKUP, "edges": [[0, 1], [1, 2]]}]}
    ),
    "city": lambda: (
        SMALL
        | {
            "epsilon": "0.3:0.7:0.1",
            "topology": town(),
            "residents": "OAK,ELM",
            "node_name": "GEOID",
            "rho": 0.3,
        }
    ),
    "written": lambda: WRITTEN,
    "textbook": lambda: TEXTBOOK,
    "kinds": lambda: OAKS | {"topology": "torus:12x12", "max_steps": 60},
    "eight-groups": lambda: SMALL | {"epsilon": [0.75, 0.85], "kinds": 8, "topology": "ring:40"},
    "schedule": lambda: SCHEDULED,
    "table": lambda: SMALL | {"points": table(), "replicas": 3},
    "escape": lambda: (
        {"escape": True, "epsilon": [0.1, 0.3, 0.45, 0.6], "topology": "torus:6x6"}
        | {"replicas": 10, "max_steps": 20_000}
    ),
}


@pytest.fixture
def opened(page, run_into, command, tmp_path):
    def report(shape):
        run_into(tmp_path / "my sweep.nc", **SHAPES[shape]())
        command("report", "my sweep.nc", "-o", "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator("#ends canvas").first).to_be_visible()

    return report


def hover_until_told(page, chart):
    """Sweep the pointer over a chart, and return the first tooltip."""
    page.locator(chart).scroll_into_view_if_needed()
    box, tooltip = page.locator(chart).bounding_box(), page.locator(".bk-tooltip-row-value")
    for x in np.linspace(0.5, 0.6, 17):
        for y in np.linspace(0.01, 0.3, 15):
            page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
            if tooltip.count():
                return tooltip.first.text_content()
    pytest.fail(f"nothing in {chart} has a tooltip")


@pytest.mark.parametrize("shape", SHAPES)
def test_every_menu_works_and_every_command_draws(page, opened, command, shape):
    opened(shape)
    look(page, f"report-{shape}")
    commands = set()
    for title in "Horizontal axis", "Observable":
        for option in range(page.get_by_label(title).locator("option").count())[-2:]:
            page.get_by_label(title).select_option(index=option)
            expect(page.locator("#reading")).to_contain_text("is")
            commands.add(page.locator("#ends-command").text_content())
    commands.update(page.locator("#details pre").all_text_contents())
    for line in filter(None, "\n".join(commands).split("\n")):
        command(*shlex.split(line)[1:])
    expect(page.locator("img")).to_have_count(0)


def test_by_keyboard_and_pointer(page, opened, command):
    opened("paper")
    assert "95%" in hover_until_told(page, "#ends")
    before = page.locator("#reading").text_content()
    page.mouse.down(), page.mouse.up()
    tab_to(page, page.locator("#point"))
    page.keyboard.press("Home")
    expect(page.locator("#reading")).to_contain_text("At epsilon = 0.2, ")
    assert page.locator("#reading").text_content() != before
    tab_to(page, page.locator("#state"))
    page.keyboard.press("ArrowRight"), page.keyboard.press("ArrowDown")
    expect(page.locator("#node")).to_contain_text("node 20: ")
    tab_to(page, page.get_by_role("slider"))
    page.keyboard.press("Home")
    expect(page.locator("#state-note")).to_have_text("Replica 0 at step 0.")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#state-note")).to_contain_text("where it stopped")

    tab_to(page, page.get_by_role("button", name="epsilon"))
    page.keyboard.press("Enter"), page.keyboard.press("Enter")
    expect(page.locator("#summary td").first).to_have_text("0.75")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as CSV").click()
    headings, *rows = command("summary", "my sweep.nc", "--format", "csv").out.splitlines()
    assert download.value.path().read_text().splitlines() == [headings, *rows[::-1]]


def test_a_tract_tells_its_name_as_text(page, opened):
    opened("city")
    told = hover_until_told(page, "#state")
    assert (told.startswith(MARKUP), "OAK" in told) == (True, True)
    expect(page.locator("img")).to_have_count(0)


def test_without_javascript(chromium, opened, page):
    opened("four-axes")
    with chromium.new_context(java_script_enabled=False) as context:
        plain = context.new_page()
        plain.goto(page.url)
        expect(plain.get_by_alt_text("magnetization against epsilon")).to_be_visible()
        expect(plain.locator("#summary tbody tr")).to_have_count(40)
