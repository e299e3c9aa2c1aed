"""The MLflow server, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from http.client import HTTPConnection

from pipeline.planning.config import Config
from pipeline.system.console import say
from pipeline.system.environment import QUIET_MLFLOW
from pipeline.system.errors import UserError
from pipeline.system.interrupts import stop_if_interrupted
from pipeline.tracking.store import store_uri

_HOST = "127.0.0.1"
_FOR_LANGUAGE_MODELS = ("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "MLFLOW_ENABLE_AI_GATEWAY")


def serve(config: Config, pages: Mapping[str, str]) -> int:
    uri, port = store_uri(config), config.tracking.port
    if uri.startswith(("http:", "https:")):
        _list(uri, pages)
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
    settings = os.environ | QUIET_MLFLOW | dict.fromkeys(_FOR_LANGUAGE_MODELS, "false")
    say("Starting MLflow.")
    with log.open("w") as output:
        server = subprocess.Popen(
            command, stdout=output, stderr=output, env=settings, cwd=config.root, process_group=0
        )
    try:
        with suppress(KeyboardInterrupt):
            announced = False
            while server.poll() is None:
                if not announced and (announced := _answers(port)):
                    _list(f"http://{_HOST}:{port}", pages)
                    say("Ctrl-C stops the dashboard.")
                time.sleep(0.2)
                stop_if_interrupted()
            raise UserError(f"The MLflow server has stopped. {log} says why.")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    return 0


def _list(server: str, pages: Mapping[str, str]) -> None:
    for name, page in pages.items():
        say(f"{name}:\n  {server.rstrip('/')}/{page}")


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
