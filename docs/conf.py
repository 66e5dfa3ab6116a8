"""The manual as a site.

The pages are plain Markdown, so that they also read well in the repository. The site's contents follow the headings
and links of index.md. The reference and the pictures are made afresh from the package for each build.
"""

import inspect
import re
import shutil
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import latex2mathml.converter
import nbformat
import typer.main
from docutils import nodes
from sphinx.pycode import ModuleAnalyzer

import decimaint
from decimaint.cli import app as command_line

sys.path.insert(0, str(Path(__file__).parent))
drawing = import_module("drawing")

project = "decimaint"
release = decimaint.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
highlight_language = "python"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
html_math_renderer = "mathml"  # browsers show it themselves, so the site needs no network
nb_execution_mode = "off"  # the tests run the notebooks
smartquotes = False  # they would turn the two hyphens of a flag into a dash

autodoc_typehints = "none"  # the docstrings say what each argument takes, in words
autodoc_member_order = "groupwise"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # as entries they would clash with the members
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"decimaint {release}"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False

MODULES = ("decimaint", "decimaint.records", "decimaint.testing")


def heading(text, rule="="):
    return f"{text}\n{rule * len(text)}\n\n"


@cache
def names_in_the_manual():
    """Return every name that the manual or the README writes as code."""
    docs = Path(__file__).parent
    text = "".join(page.read_text(encoding="utf-8") for page in (*docs.glob("*.md"), docs.parent / "README.md"))
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    inline = re.findall(r"(?<!`)`([^`\n]+)`", text)
    members = re.findall(r"(?:\.|def )(\w+)", " ".join(blocks + inline))
    return {*members, *(re.split(r"\W", code)[0] for code in inline)}


def class_directive(path, export, exports):
    """Show the members that the manual or the class's own docstring names. The others are machinery.

    Inherited ones are shown too, unless their class has a page of its own or is Python's.
    """
    elsewhere = [
        base for base in export.__mro__[1:] if base.__name__ in exports or not base.__module__.startswith("decimaint")
    ]
    named = names_in_the_manual() | set(re.findall(r"(?:``|\.)(\w+)", export.__doc__))
    members = [
        name
        for name in dir(export)
        if name in named and not name.startswith("_") and not any(hasattr(base, name) for base in elsewhere)
    ]
    directive = f".. autoclass:: {path}\n"
    if members:
        directive += f"   :members: {', '.join(members)}\n   :inherited-members:\n"
    bases = [base.__name__ for base in elsewhere if base.__name__ in exports]
    if bases:
        directive += f"\n   It also has the members of :class:`{bases[0]}`.\n"
    return directive


def type_directive(name, export):
    """Describe a type alias by the docstring under its assignment, since its own is that of what it stands for."""
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("decimaint.") and vars(module).get(name) is export:
            lines = ModuleAnalyzer.for_module(module_name).find_attr_docs().get(("", name))
            if lines:
                return f".. py:data:: {name}\n\n" + "".join(f"   {line}\n" for line in lines) + "\n"
    raise LookupError(f"The type {name} has no docstring.")


def module_pages(module_name):
    """A page that lists the module's exports, and one for each of them."""
    module = import_module(module_name)
    exports = {name: getattr(module, name) for name in module.__all__}
    groups = {"Functions": [], "Classes": []}
    types = []
    pages = {}
    for name, export in exports.items():
        if inspect.ismodule(export):
            continue
        path = f"{module_name}.{name}"
        if inspect.isfunction(export):
            group, directive = "Functions", f".. autofunction:: {path}\n"
        elif inspect.isclass(export) and export is not Any:
            group, directive = "Classes", class_directive(path, export, exports)
        else:
            types.append(type_directive(name, export))
            continue
        groups[group].append(name)
        # The folder keeps Forecast and forecast apart where file names ignore case.
        pages[f"{group.lower()}/{path}.rst"] = heading(name) + directive
    text = heading(module_name) + f".. automodule:: {module_name}\n\n"
    for group, names in groups.items():
        if names:
            text += heading(group, "-") + ".. autosummary::\n   :signatures: none\n\n"
            text += "".join(f"   {name}\n" for name in names) + "\n.. toctree::\n   :hidden:\n\n"
            text += "".join(f"   {group.lower()}/{module_name}.{name}\n" for name in names) + "\n"
    if types:
        text += heading("Types", "-") + "".join(types)
    return {**pages, f"{module_name}.rst": text}


def parameter_row(parameter):
    is_option = parameter.param_type_name == "option"
    names = [*parameter.opts, *parameter.secondary_opts] if is_option else [parameter.name.upper()]
    words = (parameter.help or "").replace("|", r"\|")
    if parameter.required:
        words += " Required."
    elif parameter.default is not None and not isinstance(parameter.default, bool):
        words += f" Default: `{parameter.default}`."
    return f"| {', '.join(f'`{name}`' for name in names)} | {words} |\n"


def command_page():
    text = "# Commands and flags\n\nEvery command also takes `--help`. `decimaint --version` prints the version.\n"
    for name, command in typer.main.get_command(command_line).commands.items():
        text += f"\n## decimaint {name}\n\n{command.help}\n"
        panels = {}
        for parameter in command.params:
            panel = getattr(parameter, "rich_help_panel", None)
            panels.setdefault(panel if isinstance(panel, str) else "", []).append(parameter)
        for panel, parameters in panels.items():
            text += f"\n### {panel}\n" if panel else ""
            text += "\n| argument | meaning |\n| --- | --- |\n" + "".join(map(parameter_row, parameters))
    return text


def write_reference(app):
    folder = Path(app.srcdir, "reference")
    pages = {"command_line.md": command_page()}
    for module_name in MODULES:
        pages |= module_pages(module_name)
    for old in folder.rglob("*.*"):
        if old.relative_to(folder).as_posix() not in pages:
            old.unlink()
    for name, text in pages.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def add_contents(app, name, source):
    """Each section of index.md becomes a part of the sidebar, with the pages that start its table's rows."""
    if name != "index":
        return
    generated = [f"reference/{page}" for page in (*MODULES, "command_line")]
    source[0] = source[0].replace("](../notebooks/", "](notebooks/")
    trees = []
    for caption, body in re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", source[0], re.MULTILINE):
        pages = re.findall(r"^\| \[[^]]+\]\(([\w/]+)\.(?:md|ipynb)\)", body, re.MULTILINE)
        trees.append((f":caption: {caption}\n:hidden:", pages))
    trees.append((":caption: Every name and flag\n:maxdepth: 1", generated))
    for options, pages in trees:
        source[0] += "\n".join(["", "```{toctree}", options, "", *pages, "```", ""])


def copy_notebooks(app):
    """Put the notebooks among the pages, each with a link to download it."""
    folder = Path(app.srcdir, "notebooks")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for path in Path(app.srcdir).parent.glob("notebooks/*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        notebook.cells[0].source += f"\n\n{{download}}`Download this notebook <../../notebooks/{path.name}>` to run it."
        nbformat.write(notebook, folder / path.name)


def add_pictures(app, name, source):
    if Path(app.srcdir, f"{name}.md").exists() and drawing.CAPTION.search(source[0]):
        source[0] = drawing.with_pictures(source[0], name, Path(app.srcdir, "pictures"))


def write_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(latex2mathml.converter.convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", add_contents)
    app.connect("source-read", add_pictures)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
