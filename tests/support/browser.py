"""Headless Chromium, for pages that the product wrote.

A test takes the fixture `browser` and calls `browser.open(path)`, which fails on a console error, a
network request or a chart left blank.
"""
import base64
import json
import shutil
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from support.programs import IS_ROOT

DESKTOP = (1280, 900)
PHONE = (390, 844)
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--hide-scrollbars",
         "--disable-dev-shm-usage"]

# Axes and their labels are grey, so a pixel with a hue is data.
BLANK_CHARTS = """
return [...document.querySelectorAll("figure.chart canvas")].filter((canvas) => {
  const area = Chart.getChart(canvas)?.chartArea;
  if (!area?.width) return true;
  const ratio = canvas.width / canvas.clientWidth;
  const box = [area.left, area.top, area.width, area.height + 2].map((side) => side * ratio);
  const pixels = canvas.getContext("2d").getImageData(...box).data;
  for (let at = 0; at < pixels.length; at += 4) {
    const [red, green, blue, alpha] = [pixels[at], pixels[at + 1], pixels[at + 2], pixels[at + 3]];
    if (alpha > 128 && Math.max(red, green, blue) - Math.min(red, green, blue) > 60) return false;
  }
  return true;
}).map((canvas) => canvas.ariaLabel);
"""


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS + ["--no-sandbox"] * IS_ROOT:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")),
                                       options=options)

    def close(self):
        self.driver.quit()

    def command(self, name, **parameters):
        return self.driver.execute_cdp_cmd(name, parameters)

    def open(self, path, size=DESKTOP, scripts=True):
        self.command("Emulation.setDeviceMetricsOverride", width=size[0], height=size[1],
                     deviceScaleFactor=1, mobile=False)
        self.command("Emulation.setScriptExecutionDisabled", value=not scripts)
        self.console()
        self.requests()
        address = Path(path).resolve().as_uri()
        self.driver.get(address)
        assert self.console() == []
        assert [url for url in self.requests() if url != address] == []
        if scripts:
            assert self.script(BLANK_CHARTS) == []
        return self

    def console(self):
        """The messages since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def requests(self):
        """What pages in files have asked for since the last call."""
        events = [json.loads(entry["message"])["message"]
                  for entry in self.driver.get_log("performance")]
        urls = [event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"
                and event["params"]["documentURL"].startswith("file:")]
        return [url for url in urls if not url.startswith("data:")]

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def find_all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector="body"):
        """What a reader sees of the first match."""
        return self.find(selector).get_property("innerText")

    def chart_titles(self):
        return self.script("return [...document.querySelectorAll('figure.chart canvas')]"
                           ".map((canvas) => canvas.ariaLabel)")

    def scrolls_sideways(self):
        return self.script("return document.documentElement.scrollWidth > innerWidth")

    def screenshot(self, path, top=0, height=None):
        """Of the whole page, unless a height is given."""
        width, whole = self.script("return [innerWidth, document.documentElement.scrollHeight]")
        clip = {"x": 0, "y": top, "width": width, "height": height or whole - top, "scale": 1}
        shot = self.command("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        Path(path).write_bytes(base64.b64decode(shot["data"]))

    def print_pdf(self, path):
        Path(path).write_bytes(base64.b64decode(self.command("Page.printToPDF")["data"]))
