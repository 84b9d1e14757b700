"""The day and month views in a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from sunahead.report import Reference
from sunahead.status import Flag
from support.history import DAY_S, made_up_day, report_at, store


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    days = (report for day in (2, 3) for report in made_up_day(day, 60, metered=True))
    return store(tmp_path_factory.mktemp("history"), days)


@pytest.mark.parametrize("width", [320, 1280], ids=["phone", "desktop"])
def test_the_month_leads_to_its_days_and_both_fit(page, site, two_days, width):
    site.history = two_days
    page.set_viewport_size({"width": width, "height": 800})
    page.get_by_role("link", name="Month").click()
    expect(page.locator("#period h2")).to_have_text("June 2026")
    expect(page.locator("#verdict h2")).to_have_text(site.json("/api/history?month=")["verdict"])
    expect(page.locator("#verdict p")).to_have_text("Judged by the plant's meter.")
    expect(page.locator("#findings")).to_contain_text("than the meter alone")
    expect(page.locator("#calendar a")).to_have_count(2)
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.locator("#calendar a").first.click()
    expect(page.locator("#period h2")).to_contain_text("3 June 2026")
    summary = site.json("/api/history?day=2026-06-03")["summary"]
    warned, missed = summary["shadings_warned"], summary["shadings"] - summary["shadings_warned"]
    for outcome, count in (
        ("warned", warned),
        ("missed", missed),
        ("false", summary["false_warnings"]),
    ):
        assert count
        expect(page.locator(f"#day-plot .{outcome}")).to_have_count(count)
    for line in ("sunshine", "forecast"):
        assert page.locator(f"#day-plot .{line}").get_attribute("d").count("L") > 900
    expect(page.locator("#day-plot")).to_contain_text("12:00")
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.locator("#events .entry").first.click()
    expect(page.locator("#events img").first).to_have_js_property("naturalWidth", 4)
    assert 10 < page.locator("#day-plot .metered").get_attribute("d").count("L") < 200
    page.get_by_label("Later").click()
    expect(page.locator("#period h2")).to_contain_text("4 June 2026")


def test_a_day_tells_shade_from_no_forecast_and_from_an_estimate(page, site):
    quarters = [(1, Flag(0)), (0, Flag(0)), (None, Flag(0)), (1, Flag.SUN_OUT_OF_VIEW)]
    site.history = store(
        None,
        (
            report_at(900 * quarter + time_s, csi, flags=flags)
            for quarter, (csi, flags) in enumerate(quarters)
            for time_s in range(0, 900, 30)
        ),
    )
    page.get_by_role("link", name="Day").click()
    expect(page.locator("#day-blank")).to_be_visible()
    expect(page.locator("#day-metered")).to_be_hidden()
    seen, blank, estimated, gap = (
        extent(page, f"#day-plot .{name}") for name in ("sunshine", "blank", "estimated", "gap")
    )
    minute_px = blank[1] / 15
    starts = [(x - seen[0]) / minute_px for x, _ in (blank, estimated, gap)]
    assert starts == pytest.approx([30, 45, 29.5], abs=0.1)
    expect(page.locator("#gaps")).to_contain_text("12:44, sun out of view, and no meter15 min")


def extent(page, selector):
    return page.locator(selector).first.evaluate("(e) => [e.getBBox().x, e.getBBox().width]")


def test_short_gaps_and_the_ends_of_the_day_do_not_look_like_shade(page, site):
    """From 12:10 to 12:50, four minutes are missing, and shade begins in them."""
    times_s = [*range(600, 1500, 30), *range(1740, 3000, 30)]
    site.history = store(None, (report_at(s, not 1600 < s < 2000) for s in times_s))
    page.get_by_role("link", name="Day").click()
    expect(page.locator("#verdict h2")).to_contain_text("1 shading could not be judged")
    expect(page.locator("#events li")).to_have_text(
        "12:29 not judged: its start was not seenAt least 4 min 30 s, down to 0% sun"
    )
    widths = page.locator("#day-plot .blank").evaluate_all(
        "(all) => all.map(e => e.getBBox().width)"
    )
    assert [width / widths[0] for width in widths] == pytest.approx([1, 0.4, 1])
    page.get_by_role("link", name="Month").click()
    expect(page.locator("#calendar .score")).to_have_text("?")
    expect(page.locator("#calendar .key-blank")).to_have_count(1)


def test_a_day_with_no_sun_in_view_claims_nothing(page, site):
    site.history = store(None, (report_at(s, 1, flags=Flag.SUN_OUT_OF_VIEW) for s in (0, 60, 120)))
    page.get_by_role("link", name="Day").click()
    expect(page.locator("#verdict h2")).to_have_text("Nothing could be judged.")
    expect(page.locator("#totals")).to_contain_text("Sunshine seen–")


def test_absurd_readings_leave_the_days_axis_to_the_plant(page, site):
    def report(time_s):
        reading = Reference("ac_power", 2**31 - 1 if time_s == 300 else 7800)
        return report_at(time_s, 1, clear_w=8000, reference=reading)

    site.history = store(None, map(report, range(0, 900, 30)))
    page.get_by_role("link", name="Day").click()
    expect(page.locator("#day-plot text[text-anchor=end]").last).to_have_text("8")


def test_the_tabs_keep_the_date(page, site):
    site.history = store(None, (report_at(day * DAY_S, 1) for day in (0, 4, 9, 40)))
    page.goto(f"{site.url}/#day/2026-06-05")
    for title, tab in (("5 June 2026", "Month"), ("June 2026", "Day"), ("5 June 2026", "Now")):
        expect(page.locator("#period h2")).to_have_text(re.compile(rf"^(\w+,? )?{title}$"))
        page.get_by_role("link", name=tab, exact=True).click()
    expect(page.locator("#live")).to_be_visible()
    page.get_by_role("link", name="Day", exact=True).click()
    expect(page.locator("#period h2")).to_contain_text("11 July 2026")


def test_a_day_can_be_enlarged_and_downloaded_and_outlives_the_daemon(page, site, services):
    site.history = store(None, (report_at(s, s < 300) for s in range(0, 600, 30)))
    page.clock.install()
    page.reload()
    page.get_by_role("link", name="Day").click()
    page.get_by_role("button", name="Enlarge the picture").click()
    assert page.locator("#enlarged img").bounding_box()["width"] > 280
    page.get_by_role("button", name="Close").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="shadings and warnings").click()
    assert "12:05:00+02:00,shading,missed" in download.value.path().read_text()

    services.stop(site.running)
    page.clock.fast_forward(60_000)
    expect(page.locator("#outdated")).to_contain_text("This may be out of date")
    expect(page.locator("#day-plot .missed")).to_be_visible()
