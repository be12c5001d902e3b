"""Drives headless Chromium through WebDriver, with the standard library alone.

Elements are named by CSS selectors, or by the text that a user sees. Each call waits for its
element, as pages fill in by themselves.
"""

import base64
import http.client
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from harness import TIMEOUT_SECONDS, eventually

TAB, ENTER, CONTROL, ESCAPE, HOME, RIGHT = "\ue004\ue007\ue009\ue00c\ue011\ue014"
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--hide-scrollbars",
         "--disable-dev-shm-usage", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# While a dialog is open, a user can reach nothing else.
FIND = """const [selector, text] = arguments;
    if (document.querySelector("main[aria-busy]")) return null;
    return [...(document.querySelector("dialog[open]") ?? document).querySelectorAll(selector)]
        .find((each) => text === null || [each.textContent, each.ariaLabel].includes(text));"""


class WebDriverError(AssertionError):
    pass


class Browser:
    def __init__(self):
        chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
        if not chromium or not driver:
            raise unittest.SkipTest("chromium and chromedriver are not both on PATH")
        self.folder = Path(tempfile.mkdtemp(prefix="themisdb-browser-"))
        self._session = ""
        log = self.folder / "driver.log"
        with log.open("wb") as output:
            self._driver = subprocess.Popen([driver, "--port=0"], stdout=output, stderr=output)
        try:
            self._port = int(eventually(
                lambda: re.search(r"successfully on port (\d+)\.", log.read_text()))[1])
            # Chromium's sandbox refuses to start as root.
            flags = [*FLAGS, f"--user-data-dir={self.folder / 'profile'}",
                     *(["--no-sandbox"] if os.geteuid() == 0 else [])]
            self._session = "/" + self._call("POST", "", {"capabilities": {"alwaysMatch": {
                "goog:loggingPrefs": {"browser": "ALL"},
                "goog:chromeOptions": {
                    "binary": chromium, "args": flags,
                    "prefs": {"download.default_directory": str(self.folder)}}}}})["sessionId"]
            self.emulate()
        except BaseException:
            self.close()
            raise

    def close(self):
        try:
            if self._session:
                self._call("DELETE", "")
        finally:
            self._driver.terminate()
            self._driver.wait()
            shutil.rmtree(self.folder, ignore_errors=True)

    def _call(self, method, path, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self._port,
                                                timeout=2 * TIMEOUT_SECONDS)
        try:
            connection.request(method, f"/session{self._session}{path}",
                               None if body is None else json.dumps(body))
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        if response.status != 200:
            raise WebDriverError(value["message"])
        return value

    def _devtools(self, command, **parameters):
        return self._call("POST", "/goog/cdp/execute", {"cmd": command, "params": parameters})

    def emulate(self, width=1280, height=800, scheme="light", scale=1):
        """Sets the size of the window, and the colours that the system prefers."""
        self._devtools("Emulation.setDeviceMetricsOverride", width=width, height=height,
                       deviceScaleFactor=scale, mobile=False)
        self._devtools("Emulation.setEmulatedMedia",
                       features=[{"name": "prefers-color-scheme", "value": scheme}])

    def open(self, url):
        """Loads it afresh, even if only its fragment is new."""
        for each in ("about:blank", url):
            self._call("POST", "/url", {"url": each})

    def run(self, script, *arguments):
        return self._call("POST", "/execute/sync", {"script": script, "args": arguments})

    def wait(self, condition, what):
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not (result := condition()):
            if time.monotonic() > deadline:
                raise AssertionError(f"never saw {what}. The page says:\n{self.text('body')}")
            time.sleep(0.05)
        return result

    def _act(self, selector, text, *steps):
        def attempt():
            found = self.run(FIND, selector, text)
            try:
                for step, body in steps if found else ():
                    self._call("POST", f"/element/{next(iter(found.values()))}/{step}", body)
            except WebDriverError as error:
                if "stale element" not in str(error):
                    raise
                return None
            return found
        self.wait(attempt, f"{selector} {text or ''}")

    def click(self, text=None, selector="a, button"):
        self._act(selector, text, ("click", {}))

    def fill(self, **fields):
        """Types into the fields of these names."""
        for name, text in fields.items():
            self._act(f'[name="{name}"]', None, ("clear", {}), ("value", {"text": text}))

    def choose(self, name, option):
        self.click(option, f'[name="{name}"] option')

    def press(self, *keys):
        """Each string's keys are held down together."""
        actions = [{"type": motion, "value": key} for chord in keys
                   for motion in ("keyDown", "keyUp") for key in chord]
        self._call("POST", "/actions",
                   {"actions": [{"type": "key", "id": "keys", "actions": actions}]})

    def texts(self, selector):
        """What each match shows, with runs of white space as one space."""
        return [" ".join(text.split()) for text in self.run(
            "return [...document.querySelectorAll(arguments[0])].map("
            "(each) => each.innerText ?? each.textContent)", selector)]

    def text(self, selector):
        return "\n".join(self.texts(selector))

    def see(self, text, selector="main"):
        self.wait(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def see_exactly(self, texts, selector):
        self.wait(lambda: self.texts(selector) == texts, f"{texts} as {selector}")

    def settle(self):
        self.wait(lambda: self.run("return document.querySelector('main h1') && "
                                   "!document.querySelector('[aria-busy]')"), "the page loaded")

    def faults(self):
        """Uncaught errors and breaches of the security policy, since the last call."""
        return [entry["message"] for entry in self._call("POST", "/se/log", {"type": "browser"})
                if entry["level"] == "SEVERE" and entry["source"] != "network"]

    def screenshot(self, path):
        Path(path).write_bytes(base64.b64decode(self._call("GET", "/screenshot")))
