"""The dashboard in headless Chromium."""

import os

from selenium import webdriver
from selenium.webdriver.chrome.service import Service as Driver
from selenium.webdriver.common.by import By

from harness.waiting import wait_for


class Page:
    def __init__(self):
        os.environ["no_proxy"] = "localhost,127.0.0.1"  # For reaching the driver.
        options = webdriver.ChromeOptions()
        for flag in ("headless", "disable-gpu", "no-proxy-server", "disable-dev-shm-usage",
                     "disable-background-networking", "disable-component-update",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")  # Chromium has none for root.
        options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
        self.browser = webdriver.Chrome(service=Driver("/usr/bin/chromedriver"), options=options)
        self.run = self.browser.execute_script

    def emulate(self, width=1360, height=900, scheme="light"):
        command = self.browser.execute_cdp_cmd
        command("Emulation.setDeviceMetricsOverride",
                {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        command("Emulation.setEmulatedMedia",
                {"features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def open(self, service, state="Live"):
        self.browser.get(f"http://{service.http_address}/")
        self.wait_for("#connection", state)

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def press(self, *keys):
        webdriver.ActionChains(self.browser).send_keys(*keys).perform()

    def text(self, selector):
        """What is visible of the first match."""
        return self.run("const node = document.querySelector(arguments[0]);"
                        "return node?.checkVisibility() ? node.innerText : ''", selector)

    def wait_for(self, selector, text):
        wait_for(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def rows(self, selector):
        return self.run("return [...document.querySelectorAll(arguments[0])]"
                        ".map((row) => [...row.cells].map((cell) => cell.textContent))",
                        f"{selector} tr:has(td)")

    def console(self):
        """The errors and warnings since the last call."""
        return [entry["message"] for entry in self.browser.get_log("browser")]
