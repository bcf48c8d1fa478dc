"""Headless Chromium, driven through the pipe of its DevTools protocol."""

import json
import os
import select
import shutil
import subprocess
import time

PROGRAM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE = 120  # s

HELPERS = """
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
const pause = () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
"""


class Chromium:
    """One tab. `faults` gathers the errors of its console, and `requests` what a page tries to fetch."""

    def __init__(self, profile, *, webgl=True, size=(1280, 900)):
        options = [
            "--headless",
            "--remote-debugging-pipe",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # the editor's server
            f"--user-data-dir={profile}",
            *(["--use-angle=swiftshader", "--enable-unsafe-swiftshader"] if webgl else ["--disable-3d-apis"]),
            *(["--no-sandbox"] if os.geteuid() == 0 else []),  # it refuses to start as root otherwise
        ]
        # Chromium reads from descriptor 3 and writes to 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", PROGRAM, *options]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._received, self._count, self._session, self._page = bytearray(), 0, {}, None
        self.faults, self.requests = [], []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.resize(*size)

    def close(self):
        self._process.stdin.close()  # upon which it quits
        try:
            self._process.wait(10)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def call(self, method, **params):
        self._count += 1
        message = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self._next()).get("id") != self._count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def resize(self, width, height):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )

    def open(self, page):
        self._page = page if isinstance(page, str) else page.as_uri()
        self.call("Page.navigate", url=self._page)
        while self._next().get("method") != "Page.loadEventFired":
            pass
        self.run("await pause();")

    def run(self, steps):
        """What the JavaScript statements return."""
        expression = f"(async () => {{ {HELPERS} {steps} }})()"
        answer = self.call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        return self.run(f"await pause(); return texts({json.dumps(selector)});")

    def centre(self, selector):
        """Of an element, in pixels of the window, into which it is brought."""
        return self.run(f"""
            const node = document.querySelector({json.dumps(selector)});
            node.scrollIntoView({{ block: "nearest" }});
            const box = node.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2];
        """)

    def mouse(self, kind, x, y, **more):
        self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, **more)
        self.run("await pause();")

    def drag(self, start, end, button="left"):
        self.mouse("mouseMoved", *start)
        self.mouse("mousePressed", *start, button=button, clickCount=1)
        if end != start:
            self.mouse("mouseMoved", *end, button=button)
        self.mouse("mouseReleased", *end, button=button, clickCount=1)

    def click(self, selector):
        self.drag(*[self.centre(selector)] * 2)

    def press(self, key, *, control=False):
        """One key, by its name in the DOM."""
        codes = {"Enter": 13, "Tab": 9, "Escape": 27, "Delete": 46, "ArrowDown": 40}
        event = {
            "key": key,
            "windowsVirtualKeyCode": codes.get(key) or ord(key.upper()),
            "modifiers": 2 * control,
        }
        self.call("Input.dispatchKeyEvent", type="keyDown", text="\r" * (key == "Enter"), **event)
        self.call("Input.dispatchKeyEvent", type="keyUp", **event)
        self.run("await pause();")

    def type(self, selector, text):
        """Replaces the text of a field."""
        self.click(selector)
        self.run("document.activeElement.select();")
        self.call("Input.insertText", text=text)

    def wait(self, condition):
        """Until a JavaScript expression holds."""
        self.run(f"""
            for (const end = Date.now() + 60000; !({condition}); ) {{
                if (Date.now() > end) throw new Error("it never came to hold");
                await new Promise((done) => setTimeout(done, 20));
            }}
        """)

    def _next(self):
        deadline, pipe = time.monotonic() + PATIENCE, self._process.stdout
        while b"\0" not in self._received:
            assert select.select([pipe], [], [], max(0, deadline - time.monotonic()))[0], "Chromium hangs"
            piece = pipe.read(1 << 20)
            assert piece, "Chromium has quit"
            self._received += piece
        line, _, self._received = self._received.partition(b"\0")
        match message := json.loads(line):
            case {"method": "Network.requestWillBeSent", "params": {"request": {"url": url}}}:
                server = (
                    self._page[: self._page.find("/", 8) + 1] if self._page.startswith("http") else "data:"
                )
                if url != self._page and not url.startswith(("data:", "blob:", server)):
                    self.requests.append(url)
            case (
                {"method": "Runtime.exceptionThrown"}
                | {"method": "Runtime.consoleAPICalled", "params": {"type": "error"}}
                | {"method": "Log.entryAdded", "params": {"entry": {"level": "error"}}}
            ):
                self.faults.append(message["params"])
        return message
