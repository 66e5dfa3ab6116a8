"""What every report's page needs: pictures inside it, escaped text, and the versions that made it."""

import base64
import hashlib
import io
import platform
import warnings
from collections.abc import Callable
from importlib import metadata, resources

from decimaint.core.text import escape_controls
from decimaint.reporting.plots.canvas import SIZE

_LIBRARIES = ("decimaint", "numpy", "scipy", "pandas", "xarray", "pymc", "nutpie", "arviz", "matplotlib")


def image(draw: Callable[..., object], subject: object) -> str:
    """As SVG with its text left to the browser's fonts, which cover other scripts. Inside an img it can run nothing."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "decimaint", "font.size": 11}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = Figure(SIZE, layout="constrained")
        picture = io.BytesIO()
        draw(subject, ax=figure.add_subplot())
        figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None, "Type": None, "Format": None})
    return base64.b64encode(picture.getvalue()).decode()


def render(**content: object) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("decimaint.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else escape_controls(str(value)),
    )
    script = (resources.files("decimaint.reporting") / "templates" / "table.js").read_text(encoding="utf-8")
    return environment.get_template("report.html").render(
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        versions={"Python": platform.python_version(), **{name: metadata.version(name) for name in _LIBRARIES}},
        **content,
    )
