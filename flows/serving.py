"""The process of a Prefect server on loopback, which `aliquot.flows.server` starts.

It talks to its parent over its standard streams, and ends when its input closes. So it never outlives the parent,
however that ends.
"""

import asyncio
import gc
import os
import socket
import sys
from contextlib import nullcontext, suppress


def main(port: int, temporary: bool) -> None:
    announcements = os.dup(1)
    os.dup2(2, 1)  # whatever else is printed goes to the log
    gc.disable()  # a quarter of the start-up would go to collecting objects that all stay
    import locket
    import uvicorn
    from prefect.server.api import server as api
    from prefect.settings import get_current_settings

    if temporary:
        # It polls 20 times a second for housekeeping that only a lasting server has, and no setting turns it off.
        api.background_worker = lambda *_, **__: nullcontext()
    app = api.create_app(ephemeral=temporary)
    if not sys.stdin.readline():  # the parent found that it has a server already, or was stopped
        return
    listener = socket.create_server(("127.0.0.1", port))

    class SleepyServer(uvicorn.Server):
        async def main_loop(self) -> None:
            """Uvicorn's own wakes ten times a second, to see whether it should end."""
            while not await self.on_tick(0):
                with suppress(TimeoutError):
                    await asyncio.wait_for(ending.wait(), 1)

    ending = asyncio.Event()
    server = SleepyServer(
        uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2, ws_per_message_deflate=False)
    )
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)

    async def serve() -> None:
        # The first start makes the database: one at a time, and never stopped halfway.
        with locket.lock_file(home / "aliquot-start.lock"):
            serving = asyncio.create_task(server.serve([listener]))
            while not (server.started or serving.done()):
                await asyncio.sleep(0.02)
        if server.started:
            gc.freeze()
            gc.enable()
            try:
                os.write(announcements, f"{listener.getsockname()[1]}\n".encode("ascii"))
                await asyncio.to_thread(sys.stdin.read)
            finally:
                server.should_exit = True
                ending.set()
                await asyncio.wait([serving], timeout=5)

    asyncio.new_event_loop().run_until_complete(serve())


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), sys.argv[2] == "temporary")
    except BaseException as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
    os._exit(0)  # unloading Prefect takes seconds
