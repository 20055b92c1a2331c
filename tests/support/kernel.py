"""A real Jupyter kernel, to type cells into."""

import json
import textwrap
from pathlib import Path

import psutil
from jupyter_client import KernelManager


class Kernel:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.manager = KernelManager(ip="127.0.0.1", connection_file=str(self.folder / "k.json"))
        self.manager.start_kernel(cwd=folder)
        self.client = self.manager.blocking_client()
        self.client.start_channels()
        self.client.wait_for_ready(120)

    def start(self, code):
        self.shown, self._running = [], self.client.execute(textwrap.dedent(code))

    def finish(self):
        """All the text of the cell's outputs. `shown` has the outputs themselves."""
        while True:
            message = self.client.get_iopub_msg(timeout=200)
            content = message["content"]
            if message["parent_header"].get("msg_id") != self._running:
                continue
            if content.get("execution_state") == "idle":
                return "\n".join(each.get("text/plain", "") for each in self.shown)
            if "text" in content:
                self.shown.append({"text/plain": content["text"]})
            elif "ename" in content:
                self.shown.append({"text/plain": "{ename}: {evalue}".format(**content), "error": 1})
            elif "data" in content:
                self.shown.append(content["data"])

    def run(self, code):
        self.start(code)
        text = self.finish()
        assert not any("error" in each for each in self.shown), text
        return text

    def value(self, expression):
        return json.loads(self.run(f"print(__import__('json').dumps({expression}))"))

    def descendants(self):
        return psutil.Process(self.manager.provisioner.pid).children(recursive=True)

    def close(self):
        self.client.stop_channels()
        self.manager.shutdown_kernel()
