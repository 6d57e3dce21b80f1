"""The live view and the report, in headless Chromium."""
import zipfile

import pytest

import flawed_bag
import harness
import viewer
import worlds

pytestmark = pytest.mark.plain  # test_view.py takes the same C through the sanitisers

FREE, PATH, RADIUS_M = "#ffffff", "#1664d9", 0.124
MISFIT = "#d9480f"
MARKUP = "</script><img src=x onerror=window.broken=1>"
PAUSED = "--set", "mission.start_paused=true"
EXPLORED = "display.scene.has.status?.explored_m2"


@pytest.fixture(scope="module")
def chromium():
    from browser import Browser  # here, so that the other tests need no Selenium
    with Browser() as started:
        yield started


@pytest.fixture
def browser(chromium):
    yield chromium
    assert not chromium.value("window.broken")
    chromium.open("about:blank")
    assert chromium.script_errors() == []


def hide_field_of_view(browser):
    """It tints the floor."""
    browser.driver.find_element("xpath", "//label[. = 'Field of view']").click()


def corridor(live, tmp_path, *arguments):
    """Long enough that the robot is still exploring after any delay that a test may have."""
    return live("sim", worlds.world(tmp_path, [(0, 0, 200, 2)]), "--start", "1,1,0", "--speed", 8,
                *PAUSED, *arguments)


def test_the_map_grows_and_the_buttons_steer(browser, live, tmp_path):
    run = corridor(live, tmp_path, "--view", 0, "--set", "view.token=true",
                   "--set", f"view.host={MARKUP}")
    browser.open(viewer.of_run(run).link)
    browser.wait_for_text("state", "Paused")
    browser.wait_for(f"{EXPLORED} > 4")
    browser.click("#zoom-out")  # so that the scale stays as it is
    browser.click("#zoom-out")
    hide_field_of_view(browser)
    floor = browser.count_pixels(FREE)
    assert floor > 1000

    browser.click("#resume")
    browser.wait_for("display.scene.has.status.distance_m > 1.5")
    browser.click("#pause")
    browser.wait_for_text("state", "Paused")
    assert browser.count_pixels(FREE) > 1.2 * floor
    client = run.client("truth")
    braked_ns = client.wait_for("truth")["stamp_ns"] + 1e9
    still = client.wait_for("truth", lambda truth: truth["stamp_ns"] > braked_ns)
    later = client.wait_for("truth", lambda truth: truth["stamp_ns"] > braked_ns + 3e9)
    assert later["distance_m"] == still["distance_m"]
    browser.click("#resume")
    client.wait_for("truth", lambda truth: truth["distance_m"] > still["distance_m"] + 0.2)

    client.publish("event", stage="<b>stage", level='" onclick="', text=MARKUP)
    browser.wait_for_text("events", MARKUP)
    assert not browser.element("#warning-box").is_displayed()
    client.publish("event", stage="test", level="warning", text=MARKUP, code="mine")
    browser.wait_for_text("warnings", MARKUP)
    assert browser.element("#warning-box").is_displayed()
    assert MARKUP in browser.value("byId('settings').textContent")
    assert browser.value("byId('stage-rows').rows.length") == 5
    browser.command("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    browser.click("#download")
    harness.wait_until(lambda: zipfile.is_zipfile(tmp_path / "map.zip"))
    browser.click("#stop")
    assert run.finish().summary["outcome"] == "stopped"


def test_a_zone_drawn_on_a_phone_is_never_entered(browser, live, tmp_path):
    from browser import PHONE
    run = live("sim", worlds.world(tmp_path, [(0, 0, 8, 2)]), "--start", "1,1,0", "--speed", 15,
               *PAUSED, "--view", 0)
    browser.open(viewer.of_run(run).link, PHONE)
    browser.wait_for(f"{EXPLORED} > 4")
    assert browser.value("document.documentElement.scrollWidth") == PHONE[0]
    stop = browser.element("#stop").rect
    assert stop["height"] > 48 and stop["y"] + stop["height"] <= PHONE[1]

    browser.click("#draw-keep_out")
    for corner in (2, 0.7), (2.8, 0.7), (2.8, 2.1), (2, 2.1):
        browser.touch([browser.pixel_of(corner)])
    browser.click("#finish")
    browser.wait_for_text("zones", "Keep-out zone at 2.4, 1.4")
    browser.click("#resume")
    results = run.finish()
    results.assert_explored()
    beside = [y for _, x, y, _ in results.track() if 2 < x < 2.8]
    assert beside and max(beside) < 0.7 - RADIUS_M + 0.02  # a pixel is about 0.015 m


def test_a_lost_connection_shows_and_heals(browser, live, tmp_path):
    run = corridor(live, tmp_path)
    run.bus_folder()
    with viewer.Viewers(tmp_path) as view:
        page = view(env=run.env)
        browser.open(page.link)
        browser.wait_for_text("state", "Paused")
        page.stop()
        browser.wait_for_text("banner", "Connection lost")
        browser.click("#stop")
        browser.wait_for_text("toast", "No answer")
        view(port=page.port, env=run.env)
        browser.wait_for_text("state", "Paused")
        assert not browser.element("#banner").is_displayed()
        hide_field_of_view(browser)
        assert browser.count_pixels(FREE) > 1000
        harness.gradex("ctl", "stop", env=run.env)
        browser.wait_for_text("banner", "The run is over")


def test_the_report_shows_where_and_when_the_scans_fit_poorly(browser, tmp_path):
    flawed_bag.write(tmp_path / "drive.bag", increment_scale=1.03)
    harness.gradex("replay", tmp_path / "drive.bag", "--out", tmp_path / "out")
    browser.open((tmp_path / "out/report.html").as_uri())
    assert "Map fit" in browser.element("#summary").text
    assert browser.count_pixels(MISFIT) > 20
    browser.click("#fit-chart")  # in its middle
    assert 0.2 < browser.value("timeline.time_s / timeline.end_s") < 0.8


def test_the_report_scrubs_from_a_file(browser, tmp_path):
    from browser import PHONE
    run = harness.sim(tmp_path / "<img src=x onerror=window.broken=1>", worlds.two_rooms(tmp_path),
                      "--start", "1,2,0", "--set", f"view.host={MARKUP}")
    browser.open((run.folder / "report.html").as_uri())
    assert browser.value("performance.getEntriesByType('resource').length") == 0
    assert MARKUP in browser.value("byId('settings').textContent")
    assert browser.element("#title").text == run.folder.name
    assert f"Plans\n{run.summary['plans']}\n" in browser.element("#summary").text
    assert "Complete" in browser.element("#outcome").text
    hide_field_of_view(browser)
    far_corner, outside = (5.5, 2.5), (3, 3.4)
    assert browser.colour_at(far_corner) == FREE != browser.colour_at(outside)
    end = browser.value("byId('map').toDataURL()")

    slider = browser.element("#scrub").rect
    left, y = slider["x"], slider["y"] + slider["height"] / 2
    browser.drag((left + slider["width"] / 2, y), (left, y))
    assert browser.element("#clock").text.startswith("0:00 / ")
    assert browser.colour_at(far_corner) == browser.colour_at(outside)
    assert browser.count_pixels(FREE) > 1000
    browser.value("timeline.seek(timeline.frames.find(({parts}) => parts.path?.line[3]).time_s)")
    assert browser.count_pixels(PATH) > 20 and browser.element("#plan").is_displayed()
    browser.click("#play")
    browser.wait_for("timeline.time_s === timeline.end_s")
    browser.settle()
    assert browser.value(f"byId('map').toDataURL() === '{end}'")

    x, y = browser.pixel_of(far_corner)
    browser.drag((x, y), (x - 50, y + 30))
    assert browser.pixel_of(far_corner) == pytest.approx((x - 50, y + 30), abs=1)
    scale = browser.value("display.camera.scale")
    browser.mouse("mouseWheel", (x - 50, y + 30), deltaX=0, deltaY=-300)
    browser.wait_for(f"display.camera.scale > {1.5 * scale}")
    assert browser.pixel_of(far_corner) == pytest.approx((x - 50, y + 30), abs=2)
    bar = browser.element("#scale-bar")
    assert bar.rect["width"] == pytest.approx(
        float(bar.text.split()[0]) * browser.value("display.camera.scale"), abs=1)

    browser.open((run.folder / "report.html").as_uri(), PHONE)
    browser.settle()
    scale = browser.value("display.camera.scale")
    browser.touch([(170, 250), (220, 250)], [(145, 250), (245, 250)])
    browser.wait_for(f"Math.abs(display.camera.scale / {scale} - 2) < 0.01")
