"""What `make docs` adds to the Markdown: references, notebooks and the top-level files."""

import importlib
import re
import tempfile
from pathlib import Path

import griffe
import nbformat
import typer
from mkdocs.structure.files import File
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

from nucascade.cli.app import app

ROOT = Path(__file__).parents[1]
PACKAGES = ["", ".analysis", ".analysis.pictures", ".analysis.report", ".physics"]
TOP_PAGES = {"README.md": "index.md", "CHANGELOG.md": None, "CONTRIBUTING.md": None}


def on_files(files, config):
    pages = {"api.md": api_reference(), "commands.md": command_reference()}
    for name, page in TOP_PAGES.items():
        pages[page or name] = (ROOT / name).read_text(encoding="utf-8")
    for path in (ROOT / "LICENSE", ROOT / "CITATION.cff", *ROOT.glob("examples/*.toml")):
        pages[path.relative_to(ROOT).as_posix()] = path.read_bytes()
    for path in sorted(ROOT.glob("docs/notebooks/*.ipynb")):
        pages |= executed(path)
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    """Links are written for the repository, where `docs/` lies below the top-level files."""
    if page.file.src_uri.startswith("notebooks/"):
        return markdown
    markdown = re.sub(r"\]\((?:docs/|\.\./)", "](", markdown).replace("](README.md", "](index.md")
    return markdown.replace(".ipynb)", ".md)")


def api_reference():
    lines = ["# Python reference", "These names are public. Every other module is internal."]
    for package in PACKAGES:
        module = importlib.import_module(f"nucascade{package}")
        lines += [f"## {module.__name__}", module.__doc__.partition("\n")[0]]
        for name in sorted(module.__all__, key=str.lower):
            thing = getattr(module, name)
            options = f"    options:\n      heading: {name}\n      toc_label: {name}"
            lines.append(f"::: {thing.__module__}.{thing.__name__}\n{options}")
    return "\n\n".join(lines)


class OwnTypes(griffe.Extension):
    """Arguments that share a description would all show the type and default of the first."""

    def on_function_instance(self, *, func, **_):
        def apart(shared):
            return "".join(f"{name}\n{shared[2]}" for name in shared[1].split(", "))

        if func.docstring:
            shared = r"^(\w+(?:, \w+)+)\n((?: {4}.*\n)+)"
            func.docstring.value = re.sub(shared, apart, func.docstring.value, flags=re.MULTILINE)


def command_reference():
    program, lines = typer.main.get_command(app), ["# Commands"]
    top = typer.Context(program, info_name="nucascade")
    for name, command in program.commands.items():
        context = typer.Context(command, top, info_name=name, terminal_width=80)
        lines += [f"## {name}", f"```text\n{command.get_help(context)}\n```"]
    return "\n\n".join(lines)


def executed(path):
    """A notebook as a page with its pictures, after running it in an empty folder."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":  # progress, which means nothing on a page
            cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
    text, extras = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
    pages = {f"{path.stem}.md": f"{text}\n\n[Download this notebook]({path.name})\n"}
    return {f"notebooks/{name}": each for name, each in (pages | extras["outputs"]).items()}
