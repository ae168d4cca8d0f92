"""Real servers and commands as child processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

PATIENCE_S = int(os.environ.get("ALIQUOT_TEST_PATIENCE_S", 300))


def program(name):
    return str(Path(sys.executable).with_name(name))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (answer := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.2)
    return answer


def answers(url):
    with suppress(httpx.HTTPError):
        return httpx.get(url).is_success
    return False


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


@contextmanager
def started(command, log, **options):
    """The process, whose output goes to `log`. It and its descendants are ended afterwards."""
    if sys.platform != "win32":  # a shell's background job would hand down its deafness to Ctrl-C
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with log.open("wb") as stream:
        process = psutil.Popen(
            list(map(str, command)), stdout=stream, stderr=subprocess.STDOUT, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        process.wait()


def ask(api, kind, **filters):
    """Flow runs, task runs or artifacts from a Prefect server."""
    return post(f"{api}/{kind}/filter", filters).json()


def post(route, content):
    """A Prefect server answers 503 while its SQLite file is locked, and its clients try again."""

    def answer():
        reply = httpx.post(route, json=content, timeout=60)
        return reply.status_code != 503 and reply

    return wait_for(answer, route).raise_for_status()


def s3_variables(port):
    """So that nothing reaches any S3 but ours."""
    return {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
    }


@contextmanager
def s3_server(port, log):
    """An empty bucket on moto's server. `s3_variables` must be set."""
    from s3fs import S3FileSystem
    from upath import UPath

    with started([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], log):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/moto-api/"), "the S3 server")
        S3FileSystem.clear_instance_cache()  # one that was made earlier has another endpoint
        root = UPath("s3://programmes")
        root.fs.mkdir("programmes")
        yield root
