"""Headless Chromium, which can reach nothing but loopback and files."""
import io
import shutil
import time

from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

import harness

DESKTOP, PHONE = (1280, 800), (390, 760)
FLAGS = ["--headless=new", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
         "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
         "--disable-background-networking", "--disable-component-update", "--hide-scrollbars",
         "--disable-lcd-text"]


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
        for flag in FLAGS:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")),
                                       options=options)
        self.driver.set_script_timeout(harness.PATIENCE_S)

    def command(self, name, **parameters):
        return self.driver.execute_cdp_cmd(name, parameters)

    def open(self, url, size=DESKTOP, sharpness=1):
        self.command("Emulation.setDeviceMetricsOverride", width=size[0], height=size[1],
                     deviceScaleFactor=sharpness, mobile=size == PHONE)
        self.command("Emulation.setTouchEmulationEnabled", enabled=size == PHONE, maxTouchPoints=2)
        self.driver.get(url)

    def value(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def wait_for(self, expression):
        deadline = time.monotonic() + harness.PATIENCE_S
        while not (result := self.value(expression)):
            assert time.monotonic() < deadline, expression
            time.sleep(0.05)
        return result

    def wait_for_text(self, name, text):
        self.wait_for(f"byId('{name}').innerText.includes({text!r})")

    def element(self, selector):
        return self.driver.find_element("css selector", selector)

    def click(self, selector):
        self.wait_for(f"document.querySelector({selector!r})?.disabled !== true")
        self.element(selector).click()

    def settle(self):
        self.driver.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def pixel_of(self, place):
        """Where in the window a place in the map is."""
        self.settle()
        x, y = self.value(f"display.camera.toScreen({list(place)})")
        corner = self.element("#map").location
        return x + corner["x"], y + corner["y"]

    def mouse(self, kind, pixel, **more):
        self.command("Input.dispatchMouseEvent", type=kind, x=pixel[0], y=pixel[1], **more)

    def drag(self, *pixels):
        """With only one, it is a click."""
        self.mouse("mousePressed", pixels[0], button="left", clickCount=1)
        for pixel in pixels[1:]:
            self.mouse("mouseMoved", pixel, button="left", buttons=1)
        self.mouse("mouseReleased", pixels[-1], button="left", clickCount=1)

    def touch(self, *moments):
        """Each moment is a list of fingers."""
        for i, fingers in enumerate([*moments, []]):
            kind = "touchEnd" if not fingers else "touchMove" if i else "touchStart"
            self.command("Input.dispatchTouchEvent", type=kind,
                         touchPoints=[{"x": x, "y": y} for x, y in fingers])

    def key(self, code, down):
        self.command("Input.dispatchKeyEvent", type="keyDown" if down else "keyUp", code=code,
                     key=code)

    def set_offline(self, offline):
        self.command("Network.enable")
        self.command("Network.emulateNetworkConditions", offline=offline, latency=0,
                     downloadThroughput=-1, uploadThroughput=-1)

    def count_pixels(self, colour):
        """Of the map, with exactly that colour."""
        self.settle()
        return self.value(f"""(({{width, height}}) => new Uint32Array(
            penOf(byId('map')).getImageData(0, 0, width, height).data.buffer)
            .filter(((wanted) => (pixel) => pixel === wanted)(pixelOf('{colour}', 1))).length
            )(byId('map'))""")

    def picture(self):
        self.settle()
        return Image.open(io.BytesIO(self.driver.get_screenshot_as_png())).convert("RGB")

    def colour_at(self, place):
        self.settle()
        pixel = f"...display.camera.toScreen({list(place)})"
        channels = self.value(f"[...penOf(byId('map')).getImageData({pixel}, 1, 1).data]")
        return "#" + bytes(channels[:3]).hex()

    def script_errors(self):
        """Since the last call. A request that failed is not one."""
        return [entry for entry in self.driver.get_log("browser") if entry["source"] != "network"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()
