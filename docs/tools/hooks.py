"""What MkDocs does beyond Markdown: the home page, the notebook, generated references, formulas and linked files."""

import argparse
import base64
import dataclasses
import html
import inspect
import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pydantic import BaseModel

import dunkelflaute
from dunkelflaute._cli.parser import build_parser

DOCS = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#]+")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_EQUATION_NUMBER = re.compile(r"\\tag\{(.*?)\}")
_LOCAL_WORKER = """if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([%s], {type: "text/javascript"}));
  window.Worker = class extends Worker { constructor() { super(source); } };
}
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Adds the README as the home page, and each notebook as a page with its stored output."""
    made: dict[str, str | bytes] = {}
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    made["index.md"] = _LINK.sub(lambda link: posixpath.relpath(link[0], "docs"), readme)
    for path in DOCS.glob("tutorials/*.ipynb"):
        made |= _notebook(path)
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    folder = posixpath.dirname(page.file.src_uri)

    def within_the_site(link: re.Match[str]) -> str:
        """A notebook becomes its page. A file outside docs/ is copied in, as text that a browser shows."""
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        if target == "../README.md":
            target = "index.md"
        elif target.endswith(".ipynb") and page.file.src_uri != target.replace(".ipynb", ".md"):
            target = target.replace(".ipynb", ".md")
        elif target.startswith("../") and (source := DOCS / target).is_file():
            target = f"files/{target.removeprefix('../')}.txt"
            if not files.get_file_from_path(target):
                files.append(File.generated(config, target, content=source.read_bytes()))
        return posixpath.relpath(target, folder or ".")

    for mark, parts in (("<!-- commands -->", _commands), ("<!-- api -->", _api)):
        if mark in markdown:
            markdown = markdown.replace(mark, "\n\n".join(parts()))
    return _LINK.sub(within_the_site, markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Turns LaTeX into MathML, which a browser draws without a script."""

    def mathml(formula: re.Match[str]) -> str:
        latex = html.unescape(formula[2])
        if formula[1] == "span":
            return convert(latex)
        number = "".join(f"<span>({tag})</span>" for tag in _EQUATION_NUMBER.findall(latex))
        drawn = convert(_EQUATION_NUMBER.sub("", latex), display="block")
        return f'<div class="equation"><div>{drawn}</div>{number}</div>'

    return _FORMULA.sub(mathml, content)


def on_post_build(config: MkDocsConfig) -> None:
    """A page opened as a file may not start the search's worker from another file, so give it the worker as text."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    (script,) = config.extra["polyfills"]
    (site / script).write_text(
        _LOCAL_WORKER % json.dumps(worker.read_text(encoding="utf-8")), encoding="utf-8"
    )


def _notebook(path: Path) -> dict[str, str | bytes]:
    """The page and its pictures, by their names in the site."""
    made: dict[str, str | bytes] = {}
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", []):
            data = output.get("data", {"text/plain": output.get("text")})
            if "image/png" in data:
                name = f"{path.stem}-{len(made) + 1}.png"
                made[f"tutorials/{name}"] = base64.b64decode("".join(data["image/png"]))
                parts.append(f"![The figure that the code above draws]({name})")
            else:
                parts.append(f"```{{ .text .output }}\n{''.join(data['text/plain']).rstrip()}\n```")
    return made | {f"tutorials/{path.stem}.md": "\n\n".join(parts)}


def _commands() -> Iterator[str]:
    """Each command's own `--help`."""
    (commands,) = (
        action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction)
    )
    for name, parser in commands.choices.items():
        formatter: Any = parser.formatter_class
        parser.formatter_class = lambda prog, formatter=formatter: formatter(prog, width=88)
        yield f"## `dunkelflaute {name}`\n\n```text\n{parser.format_help()}```"


def _api() -> Iterator[str]:
    """Each public name, from its signature and its docstrings."""
    public = {name: getattr(dunkelflaute, name) for name in dunkelflaute.__all__}
    kinds = {
        "Functions": inspect.isfunction,
        "Settings": lambda item: inspect.isclass(item) and issubclass(item, BaseModel),
        "Results": dataclasses.is_dataclass,
        "Errors": lambda item: inspect.isclass(item) and issubclass(item, Exception),
    }
    for title, is_of_kind in kinds.items():
        yield f"## {title}"
        for name in [name for name, item in public.items() if is_of_kind(item)]:
            item = public.pop(name)
            yield f"### `{name}`"
            if inspect.isfunction(item):
                yield f"```python\n{_signature(item)}\n```"
            yield inspect.getdoc(item) or ""
            if title == "Settings":
                yield _table(["Keyword", "Default", "Meaning"], _keywords(item))
            elif title == "Results":
                yield _table(["Attribute", "Type", "Meaning"], _attributes(item))
    if public:
        raise ValueError(f"The reference has no section for {', '.join(public)}")


def _signature(function: Any) -> str:
    signature, lines = inspect.signature(function), []
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in lines:
            lines.append("*")
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(f"{name}: {_type(parameter.annotation)}{default}")
    arguments = "".join(f"    {line},\n" for line in lines)
    return f"dunkelflaute.{function.__name__}(\n{arguments}) -> {_type(signature.return_annotation)}"


def _type(annotation: Any) -> str:
    text = re.sub(r"(?:\w+\.)+(?=\w)", "", inspect.formatannotation(annotation))
    return text.replace("Network | str | Path", "NetworkOrPath")


def _keywords(model: type[BaseModel]) -> Iterator[list[str]]:
    for name, field in model.model_fields.items():
        default = "required" if field.is_required() else f"`{field.get_default(call_default_factory=True)!r}`"
        yield [f"`{name}`", default, field.description or ""]


def _attributes(result: Any) -> Iterator[list[str]]:
    docstrings = dict(re.findall(r'^    (\w+): .*\n    """((?s:.*?))"""', inspect.getsource(result), re.M))
    for field in dataclasses.fields(result):
        yield [f"`{field.name}`", f"`{_type(field.type)}`", docstrings.get(field.name, "")]
    for name, member in vars(result).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property):
            yield [f"`{name}`", "property", member.__doc__ or ""]
        elif inspect.isfunction(member):
            arguments = ", ".join(list(inspect.signature(member).parameters)[1:])
            yield [f"`{name}({arguments})`", "method", member.__doc__ or ""]


def _table(heads: list[str], rows: Iterator[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in line)} |" for line in lines)
