"""The live view and the report, in headless Chromium."""
import math
import zipfile

import pytest

import flawed_bag
import harness
import viewer
import worlds

pytestmark = pytest.mark.plain  # test_view.py takes the same C through the sanitisers

FREE, PATH, RADIUS_M = "#ffffff", "#1664d9", 0.124
MISFIT, CANDIDATE = "#d9480f", "#b35900"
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


def test_a_click_sends_the_robot_to_a_place_but_not_into_a_zone(browser, live, tmp_path):
    run = live("sim", worlds.world(tmp_path, [(0, 0, 4, 2)]), "--start", "1,1,0", "--speed", 8,
               *PAUSED, "--view", 0, "--set", "mission.keep_out=[[3, 0], [4, 0], [4, 2], [3, 2]]")
    browser.open(viewer.of_run(run).link)
    browser.wait_for(f"{EXPLORED} > 4")
    browser.click("#goto")
    browser.drag(browser.pixel_of((3.3, 1)))
    browser.wait_for_text("toast", "cannot go there: it is inside keep-out zone 1")
    browser.wait_for_text("state", "Paused")

    browser.click("#goto")
    browser.drag(browser.pixel_of((2.2, 0.6)), browser.pixel_of((2.2, 1.2)))
    browser.wait_for_text("remark", "was reached")
    truth = run.client("truth").wait_for("truth")
    assert (truth["x"], truth["y"]) == pytest.approx((2.2, 0.6), abs=0.12)
    assert truth["yaw"] == pytest.approx(math.pi / 2, abs=0.2)


def test_a_drag_gives_the_hint_that_settles_a_symmetric_room(browser, live, tmp_path):
    world = worlds.world(tmp_path, [(0, 0, 4, 2)])
    first = harness.sim(tmp_path / "first", world, "--start", "1,1,0")
    run = live("sim", world, "--start", "3,1.3,1.57", "--map", first.folder, "--speed", 4, *PAUSED,
               "--set", "mission.goals=[[2, 0.6]]", "--set", "mission.return_home=false",
               "--view", 0)
    browser.open(viewer.of_run(run).link)
    browser.wait_for_text("state", "Finding its position")
    browser.wait_for("display.scene.has.localization.candidates.length >= 2")
    assert browser.count_pixels(CANDIDATE) > 100
    assert browser.colour_at((0.3, 1.7)) == browser.colour_at((3.7, 0.3)) == FREE
    browser.click("#hint")
    browser.drag(browser.pixel_of((2.8, 1.2)))
    browser.wait_for_text("picking", "needs a heading")
    browser.drag(browser.pixel_of((2.8, 1.2)), browser.pixel_of((2.9, 1.8)))
    browser.wait_for_text("state", "Paused")
    assert browser.count_pixels(CANDIDATE) == 0
    assert browser.value("display.scene.pose()") == pytest.approx([3, 1.3, 1.57], abs=0.1)
    browser.click("#resume")
    results = run.finish()
    assert results.track()[-1][1:3] == pytest.approx((2, 0.6), abs=0.12)
    assert not results.summary["warnings"]


def assert_stops_in_time(client):
    """Within 0.5 s of the last command to move, on the run's clock, and for good."""
    now_ns = commanded_ns = moved_ns = 0
    while not commanded_ns or now_ns < commanded_ns + 1.2e9:
        topic, message = client.receive()
        if topic == "drive":
            now_ns = message["stamp_ns"]
        if message["speed_mps"] or message["turn_rps"]:
            commanded_ns = now_ns if topic == "teleop" else commanded_ns
            moved_ns = now_ns if topic == "drive" else moved_ns
    assert commanded_ns and moved_ns and moved_ns + 0.1e9 <= commanded_ns + 0.4e9


def test_keys_and_the_pad_drive_until_they_are_let_go_or_the_link_is_lost(browser, live, tmp_path):
    from browser import PHONE
    run = live("sim", worlds.world(tmp_path, [(0, 0, 200, 2)]), "--start", "1,1,0", "--speed", 1,
               "--view", 0, "--set", "view.token=true")
    page = viewer.of_run(run)
    assert page.request("POST", "/drive", "0.2,0")[0] == 403
    assert page.request("POST", f"/drive?token={page.token}", "0.2,0,1")[0] == 409  # a late one
    assert page.request("POST", f"/drive?token={page.token}", "0.2,nan")[0] == 400
    browser.open(page.link, PHONE)
    browser.wait_for(f"{EXPLORED} > 4")
    browser.click("#drive")
    client = run.client("teleop", "drive")
    browser.key("ArrowDown", True)
    browser.wait_for("display.scene.has.status.pose[0] < 0.95")
    browser.wait_for_text("state", "Paused")
    browser.key("ArrowDown", False)
    assert_stops_in_time(client)

    pad = browser.element("#pad").rect
    finger = {"x": pad["x"] + 5, "y": pad["y"] + pad["height"] / 2}
    browser.command("Input.dispatchTouchEvent", type="touchStart", touchPoints=[finger])
    browser.wait_for("display.scene.has.status.pose[2] > 0.3")
    browser.set_offline(True)
    try:
        assert_stops_in_time(client)
        browser.wait_for_text("banner", "Connection lost")
    finally:
        browser.set_offline(False)
    browser.wait_for_text("state", "Paused")
    assert browser.value("handControl.wish()") == [0, 0]  # although the finger is still down
    browser.command("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])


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
