"""Starts the app's server so that only this computer can reach it, and so that it contacts no other."""

from importlib.util import find_spec
from pathlib import Path

from decimaint.core.errors import InputError

_LOOPBACK = "127.0.0.1"
# As flags, these outrank the user's own Streamlit settings and environment.
_SETTINGS = (
    ("server.address", _LOOPBACK),
    ("browser.serverAddress", _LOOPBACK),
    # A web page whose name was pointed at this computer may not connect.
    ("server.allowedHosts", _LOOPBACK),
    ("server.allowedHosts", "localhost"),
    ("server.enableCORS", "true"),
    ("server.enableXsrfProtection", "true"),
    ("browser.gatherUsageStats", "false"),
    ("server.showEmailPrompt", "false"),
    ("server.fileWatcherType", "none"),
    ("server.maxUploadSize", "1024"),
    ("server.disconnectedSessionTTL", "86400"),  # what was typed outlasts a laptop's sleep
    ("runner.magicEnabled", "false"),
    ("client.toolbarMode", "minimal"),
    ("client.disableDataExport", "true"),  # a grid's own CSV would let a spreadsheet run a name as a formula
    ("client.showErrorLinks", "false"),
    ("theme.base", "light"),
    ("theme.primaryColor", "#1f6fb2"),
)


def serve(port: int | None, opens_browser: bool) -> None:
    """Serve the app until the user stops it. With no ``port``, the first free one from 8501 is taken."""
    if not (find_spec("streamlit") and find_spec("tomli_w")):
        raise InputError(
            'The app needs the extra "app", which is not installed. In the folder of decimaint, run: pip install '
            '".[app]". Or install its two packages: pip install streamlit tomli-w'
        )
    from streamlit import net_util
    from streamlit.web import cli

    # Before it refuses a foreign web page, Streamlit would ask outside servers for this computer's addresses.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    settings = [*_SETTINGS, ("server.headless", str(not opens_browser).lower())]
    if port is not None:
        settings.append(("server.port", str(port)))
    flags = [f"--{name}={value}" for name, value in settings]
    cli.main(["run", str(Path(__file__).with_name("script.py")), *flags], prog_name="streamlit")
