"""Connects to a Dask cluster."""

import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from decimaint.errors import InputError

_CONNECT_SECONDS = 10


def open_client(address: str) -> Any:
    import asyncio

    try:
        from distributed import Client, Security
        from distributed.comm import connect
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, from the extra decimaint[dask]. Install it with: pip install distributed"
        ) from None

    async def knock() -> None:
        link = await connect(address, timeout=_CONNECT_SECONDS, **Security().get_connection_args("client"))
        await link.close()

    try:
        # A client that fails on a malformed address hangs as Python exits. Jupyter's own thread has a running loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, knock()).result()
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r:.80} ({error}). Check that it is running. Give its address "
            "as tcp://host:port, or as tls://host:port with certificates in Dask's configuration."
        ) from None
    if not client.nthreads():  # an adaptive cluster starts them only once there is work
        print(f"The cluster at {address!r} has no workers yet. Waiting for some to join.", file=sys.stderr)
    return client
