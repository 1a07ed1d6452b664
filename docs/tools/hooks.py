"""MkDocs hooks: the pages that lie outside docs/, the API reference, and GitHub's math."""

import html
import importlib
import inspect
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
PACKAGES = ["itn_gym", "itn_gym.agents", "itn_gym.eval", "itn_gym.train", "itn_gym.render"]
# Where a file of the repository is on the site.
PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "examples/README.md": "examples.md",
}
DOWNLOADS = {"LICENSE": "LICENSE.txt", "CITATION.cff": "CITATION.cff"}


def on_files(files: Files, config: Any) -> Files:
    pages = {page: _moved(ROOT / source) for source, page in PAGES.items()}
    pages["examples.md"] += "".join(map(_listing, sorted(ROOT.glob("examples/*.py"))))
    pages |= {f"api/{package}.md": _reference(package) for package in PACKAGES}
    pages |= {name: (ROOT / source).read_text("utf-8") for source, name in DOWNLOADS.items()}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Equations become MathML, which a browser shows without any script."""

    def equation(found: re.Match[str]) -> str:
        return f'<div class="equation">{convert(found[1], display="block")}</div>'

    markdown = re.sub(r"^```math\n(.*?)^```", equation, markdown, flags=re.DOTALL | re.MULTILINE)
    return _relinked(markdown, ROOT / "docs") if page.file.generated_by is None else markdown


def on_page_content(content: str, **_: Any) -> str:
    """Inline math, and the Sphinx roles of docstrings, which are shown as plain names."""
    content = re.sub(r"\$<code>(.*?)</code>\$", lambda m: convert(html.unescape(m[1])), content)
    return re.sub(r":(?:class|func|meth):<code>(?:~[\w.]*\.)?", "<code>", content)


def _moved(source: Path) -> str:
    return _relinked(source.read_text("utf-8"), source.parent)


def _relinked(markdown: str, folder: Path) -> str:
    """Links that work in the repository, turned into links that work on the site."""

    def on_site(found: re.Match[str]) -> str:
        path = (folder / found[0]).resolve().relative_to(ROOT.resolve())
        if path.match("examples/*.py"):
            return f"examples.md#{path.stem}py"
        return (PAGES | DOWNLOADS).get(path.as_posix(), path.as_posix().removeprefix("docs/"))

    return re.sub(r"(?<=\]\()(?!https?:)[^)#\s]+", on_site, markdown)


def _listing(script: Path) -> str:
    return f"\n## {script.name}\n\n```python\n{script.read_text('utf-8')}```\n"


def _reference(name: str) -> str:
    """Every name in ``__all__``: functions, then classes, then constants."""
    package = importlib.import_module(name)
    entries = []
    for public in sorted(package.__all__, key=lambda n: (n.isupper(), n[0].isupper(), n)):
        value, entry = getattr(package, public), f"::: {name}.{public}"
        # Only a class that users build themselves documents its arguments.
        if inspect.isclass(value) and "Args:" in value.__doc__:
            entry += "\n    options: {merge_init_into_class: true}"
        entries.append(entry)
    return "\n\n".join([f"# {name}", inspect.getdoc(package) or "", *entries])
