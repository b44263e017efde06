"""Drive headless Chromium through its DevTools pipe, which needs no driver and opens no port."""

import base64
import fcntl
import json
import os
import select
import subprocess
from pathlib import Path

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
]
PATIENCE_SECONDS = 60


class Chromium:
    """One tab. ``requests`` and ``problems`` hold what the current page fetched and complained of."""

    def __init__(self, executable: str, profile: Path):
        their_input, self._commands = os.pipe()
        self._replies, their_output = os.pipe()
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []

        def as_descriptors_3_and_4():
            copies = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 10) for end in (their_input, their_output)]
            os.dup2(copies[0], 3)
            os.dup2(copies[1], 4)

        self._process = subprocess.Popen(
            [executable, *FLAGS, *sandbox, f"--user-data-dir={profile}", "about:blank"],
            preexec_fn=as_descriptors_3_and_4,
            close_fds=False,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        os.close(their_input)
        os.close(their_output)
        self._unread, self._last_id, self._session, self._download = b"", 0, {}, {}
        self.requests, self.problems, self._loaded = [], [], False
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self._session = self.call("Target.attachToTarget", targetId=target, flatten=True)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.resize(1440, 2000)

    def close(self):
        # Chromium leaves when its pipe closes.
        os.close(self._commands)
        try:
            self._process.wait(PATIENCE_SECONDS)
        finally:
            self._process.kill()
            os.close(self._replies)

    def call(self, method, **params):
        self._last_id += 1
        message = {"id": self._last_id, "method": method, "params": params, **self._session}
        os.write(self._commands, json.dumps(message).encode() + b"\0")
        while (reply := self._receive()).get("id") != self._last_id:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def resize(self, width, height, scale=1):
        metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **metrics)

    def open(self, path: Path, fragment=""):
        for url in ("about:blank", path.absolute().as_uri() + fragment):
            self.evaluate("0")
            self.requests, self.problems, self._loaded = [], [], False
            self.call("Page.navigate", url=url)
            while not self._loaded:
                self._receive()

    def evaluate(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def wait_for(self, condition):
        self.evaluate(
            f"new Promise(done => (function poll() {{ ({condition}) ? done() : setTimeout(poll, 5) }})())"
        )

    def open_run(self, page: Path, folder):
        self.open(page, f"#/{folder}")
        self.wait_for_run(folder)

    def wait_for_run(self, folder):
        self.wait_for(f"document.getElementById('run').dataset.folder === {json.dumps(folder)}")

    def wait_for_text(self, selector, text):
        self.wait_for(f"document.querySelector({json.dumps(selector)})?.textContent === {json.dumps(text)}")

    def each(self, selector, value="e.textContent"):
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {value})")

    def point_at(self, selector):
        x, y = self.evaluate(
            f"""(e => {{
                e.scrollIntoView({{block: "nearest"}});
                const box = e.getBoundingClientRect();
                const centre = [box.x + box.width / 2, box.y + box.height / 2];
                return new Promise(done => requestAnimationFrame(() => done(centre)));
            }})(document.querySelector({json.dumps(selector)}))"""
        )
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        return x, y

    def click(self, selector):
        x, y = self.point_at(selector)
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def type(self, selector, text):
        self.click(selector)
        self.evaluate("document.activeElement.select()")
        self.call("Input.insertText", text=text)

    def press_enter(self):
        self.call("Input.dispatchKeyEvent", type="keyDown", key="Enter")

    def download(self, selector, folder: Path) -> Path:
        """Click, and return the file that is saved."""
        self.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        self._download = {}
        self.click(selector)
        while self._download.get("state") != "completed":
            self._receive()
        return folder / self._download["suggestedFilename"]

    def screenshot(self, path: Path, **options):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot", **options)["data"]))

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._replies], [], [], PATIENCE_SECONDS)[0], f"No answer. {self.problems}"
            more = os.read(self._replies, 1 << 20)
            assert more, "Chromium stopped."
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        event, params = message.get("method"), message.get("params")
        if event == "Page.loadEventFired":
            self._loaded = True
        elif event == "Network.requestWillBeSent" and not params["request"]["url"].startswith("data:"):
            self.requests.append(params["request"]["url"])
        elif event in ("Page.downloadWillBegin", "Page.downloadProgress"):
            self._download |= params
        elif event in ("Runtime.exceptionThrown", "Log.entryAdded"):
            self.problems.append(params)
        return message
