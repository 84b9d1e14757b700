"""The page in a real Chromium."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from sunahead.outputs.snapshot import Health
from sunahead.report import Reference, YearlyView
from sunahead.status import Flag, Status
from support.web import metered_report, pictured_report


@pytest.mark.parametrize("width", [320, 1280], ids=["phone", "desktop"])
def test_everything_is_shown_and_fits(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    expect(page.locator("#status")).to_have_text("ok")
    expect(page.locator("header")).to_contain_text("Barn <roof>Tue 5 May 2026, 19:10:02 CEST")
    expect(page.locator("#figures")).to_contain_text("Modelled power7.86 kW")
    expect(page.locator("#camera")).to_contain_text("Orientationlearning")
    expect(page.locator("#conditions")).not_to_contain_text("°)")
    expect(page.locator("#plant")).to_be_hidden()
    expect(page.locator("#skill")).to_contain_text("25%")
    expect(page.locator("#camera")).to_contain_text("42")
    expect(page.locator("#sky img")).to_have_js_property("naturalWidth", 640)
    expect(page.locator("#ahead img")).to_have_js_property("naturalWidth", 160)
    for shape in (".ignored", ".inset", ".sun-path", ".wind >> nth=0"):
        expect(page.locator(f"#sky svg {shape}")).to_be_visible()
    for line in ("seen", "earlier", "expected", "band"):
        assert page.locator(f"#plot .{line}").get_attribute("d").count("L") > 10

    picture, sun = (page.locator(f"#sky {part}").bounding_box() for part in ("img", "svg .sun"))
    centre = [
        (sun[start] + sun[size] / 2 - picture[start]) / picture[size]
        for start, size in (("x", "width"), ("y", "height"))
    ]
    assert centre == pytest.approx([0.6, 0.4], abs=0.01)
    assert picture["width"] / picture["height"] == pytest.approx(16 / 9, abs=0.02)
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_lead_and_the_unit_can_be_chosen(page, site):
    page.get_by_label("Lead time").fill("150")
    expect(page.locator("#ahead h2")).to_have_text("The sky in 2 min 30 s")
    expect(page.locator("#readout")).to_contain_text("1.7 kW")
    assert site.store.snapshot.report.scene.drawn == [120, 150]
    page.locator("#units").get_by_text("Sun").click()
    expect(page.locator("#readout")).to_contain_text("10% direct sun")


def test_a_meter_comes_first_and_what_it_taught_is_shown(page, site):
    year = YearlyView(0.55, 0.82, (0.5, 0.8))
    for time_s in range(630, 900, 30):
        site.publish(metered_report(time_s, warning_below_w=4500, yearly_view=year))
        site.json("/page/view?no_pictures")
    expect(page.locator("h1")).to_contain_text("87% risk of less than 4.5 kW")
    expect(page.locator("#figures div").first).to_have_text("Metered power7.8 kW")
    expect(page.locator("#figures div").last).to_have_text("Risk below 4.5 kW, 2 min87%")
    expect(page.locator("#conditions")).to_contain_text("SW (225°)")
    expect(page.locator("#camera")).to_contain_text("Yearly energy in view55%")
    expect(page.locator("#sky svg .aim")).to_be_visible()
    for words in "72%", "before the camera by4 s", "like 7 kWp", "12:00", "sunahead reset":
        expect(page.locator("#plant")).to_contain_text(words)
    for line in "#plot .seen", "#plot .need", "#plot .alone", "#plant .clear", "#plant .expected":
        assert "L" in page.locator(line).get_attribute("d")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_large_plant_has_three_digits_and_absurd_readings_leave_the_axis_alone(page, site):
    top = page.locator("#plot text[text-anchor=end]").filter(has_not_text="view").last
    before = top.text_content()
    for time_s in range(630, 900, 30):
        site.publish(metered_report(time_s))
        site.json("/page/view?no_pictures")
    site.publish(metered_report(900, reference=Reference("ac_power", 1_050_000)))
    expect(page.locator("#figures div").first).to_have_text("Metered power1.05 MW")
    expect(top).to_have_text(before)


def test_the_page_holds_still_while_words_come_and_go(page, site):
    site.publish(pictured_report(610, flags=Flag.FIT_FAILED))
    expect(page.locator("#notes")).to_contain_text("could not be modelled")
    before = page.locator("#trend").bounding_box()
    site.publish(pictured_report(620))
    expect(page.locator("#notes")).not_to_contain_text("could not be modelled")
    assert page.locator("#trend").bounding_box() == before


def test_a_dead_camera_takes_the_forecast_away_and_its_words_stay_text(page, site):
    site.enter(Status.STALE)
    fault = "Cannot open <b>roof</b> & retrying"
    site.store.snapshot = replace(site.store.snapshot, health=Health(camera_fault=fault))
    expect(page.locator("#headline")).to_contain_text(fault)
    expect(page.locator("h1")).to_have_text("No fresh pictures")
    expect(page.locator("#figures")).to_be_hidden()
    expect(page.locator("#ahead img")).to_be_hidden()
    expect(page.locator("#plot .expected")).to_have_attribute("d", "")


def test_a_lost_daemon_is_obvious_and_the_page_recovers(page, site, services):
    services.stop(site.running)
    expect(page.locator("h1")).to_have_text("Cannot reach sunahead")
    expect(page.locator("#figures")).to_have_css("opacity", "0.35")
    services.start(site.service())
    expect(page.locator("#status")).to_have_text("ok")
    expect(page.locator("#figures")).to_have_css("opacity", "1")


def test_a_hidden_tab_asks_for_nothing(page):
    page.clock.install()
    page.reload()
    expect(page.locator("#status")).to_have_text("ok")
    asked = page.evaluate(
        """() => {
          window.asked = 0;
          const realFetch = fetch;
          window.fetch = (...request) => (window.asked++, realFetch(...request));
          Object.defineProperty(document, "hidden", { value: true, configurable: true });
          return window.asked;
        }"""
    )
    page.clock.run_for(10_000)
    assert page.evaluate("window.asked") == asked
    page.evaluate("delete document.hidden; document.dispatchEvent(new Event('visibilitychange'))")
    page.wait_for_function("() => window.asked > 0")
