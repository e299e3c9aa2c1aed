"""The MLflow server, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from http.client import HTTPConnection

from pipeline.config import Config
from pipeline.console import say
from pipeline.environment import QUIET_MLFLOW
from pipeline.errors import UserError
from pipeline.tracking import store_uri

_HOST = "127.0.0.1"


def serve(config: Config) -> int:
    uri, port = store_uri(config), config.tracking.port
    if uri.startswith(("http:", "https:")):
        say(f"The dashboard is your tracking server: {uri}")
        return 0
    _refuse_taken(port)
    log = config.root / "dashboard.log"
    options = {"backend-store-uri": uri, "host": _HOST, "port": port, "workers": 1}
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        *(f"--{k}={v}" for k, v in options.items()),
    ]
    # Its job runners serve language models, and take a gigabyte.
    settings = os.environ | QUIET_MLFLOW | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    say("Starting MLflow.")
    with log.open("w") as output:
        server = subprocess.Popen(
            command, stdout=output, stderr=output, env=settings, cwd=config.root, process_group=0
        )
    try:
        with suppress(KeyboardInterrupt):
            while server.poll() is None and not _answers(port):
                time.sleep(0.2)
            if server.poll() is None:
                say(f"The dashboard is at http://{_HOST}:{port}/#/experiments (Ctrl-C stops it).")
            server.wait()
            raise UserError(f"The MLflow server has stopped. {log} says why.")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    return 0


def _refuse_taken(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise UserError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another with tracking.port=N."
        ) from None


def _answers(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()
