"""Write api.md from the docstrings. Run it from the checkout's root: python -m docs.make_api"""

import inspect
import re
from pathlib import Path
from types import ModuleType
from typing import Any

import fourierdeconv as fd
from fourierdeconv import app, widgets

INTRODUCTION = """# API reference

`python -m docs.make_api` writes this page from the docstrings.
`help(name)` says more of each argument, and adds examples.
These names, their arguments and the panels' documented traits are kept in later releases.
Everything else is private.
"""
LAYERS = {
    "core": "Spectra and models",
    "io": "Files",
    "prepare": "Preparation",
    "enhance": "Resolution enhancement",
    "fitting": "Fitting",
    "chemometrics": "Conditions, trends, components and amounts",
    "identification": "Identification",
    "protein": "Protein structure",
    "report": "Figures and reports",
    "recipes": "Recipes",
}
# What panels are written with, which may change.
HOOKS = {
    "build",
    "on_spectrum",
    "compute",
    "clear",
    "arrange",
    "bind",
    "guard",
    "new_job",
    "debounce",
    "show_code",
    "function",
    "controls",
    "calls",
}


def signature(name: str, value: Any) -> str:
    if inspect.isclass(value) and issubclass(value, BaseException):
        return f"{name}({value.__base__.__name__})"
    found = inspect.signature(value)
    bare = [
        p.replace(annotation=p.empty) for p in found.parameters.values() if p.name not in ("self", "then")
    ]
    return f"{name}{found.replace(parameters=bare, return_annotation=found.empty)}".replace("<factory>", "{}")


def argument(match: re.Match[str]) -> str:
    """An argument with its opening sentence, or more where that is only a few words."""
    opening = re.match(r"(\S+ ){5}.*?(\.(?= [A-Z])|$)|.*", " ".join(match[2].split()))
    return f"- `{match[1]}`: {opening[0] if opening else ''}\n"


def description(value: Any) -> str:
    """A NumPy-style docstring as Markdown, less its examples."""
    text = re.split(r"\nExamples\n-+\n", inspect.getdoc(value) or "")[0].replace("``", "`")
    text = re.sub(r"^(Parameters|Attributes)\n-+\n", "", text, flags=re.M)
    text = re.sub(r"^Returns\n-+\n", "*Returns:* ", text, flags=re.M)
    text = re.sub(r"^(\w[\w ]*)\n-+\n", r"*\1*\n\n", text, flags=re.M)
    return re.sub(r"^([\w*][\w,* ]*)\n((?:    .*\n?)+)", argument, text, flags=re.M).strip()


def entry(name: str, value: Any) -> str:
    if not callable(value):
        return f"### {name}\n\n{', '.join(f'`{item}`' for item in value)}"
    parts = [f"### {name}", f"`{signature(name, value)}`", description(value)]
    if inspect.isclass(value):
        members = []
        for member, own in vars(value).items():
            bound = getattr(value, member)
            is_code = inspect.isroutine(bound) or isinstance(own, property)
            if is_code and not member.startswith("_") and member not in HOOKS and bound.__doc__:
                head = signature(member, bound) if callable(bound) else member
                members.append(f"- `{head}`: {' '.join(description(bound).split(chr(10) * 2)[0].split())}")
        parts += ["*Members*", "\n".join(members)] if members else []
    return "\n\n".join(parts)


def section(title: str, module: ModuleType, names: list[str]) -> str:
    return "\n\n".join(
        [f"## {title}", *(entry(name, getattr(module, name)) for name in sorted(names, key=str.lower))]
    )


def page() -> str:
    stub = Path(fd.__file__).with_suffix(".pyi").read_text("utf-8")
    sections = []
    for layer, title in LAYERS.items():
        imported = " ".join(re.findall(rf"^from \.{layer}\S* import (\([^)]*|.*)", stub, re.M))
        sections.append(section(title, fd, re.findall(r"\w+", imported)))
    for module, title in ((fd.examples, "Synthetic spectra"), (widgets, "Panels"), (app, "Dashboards")):
        sections.append(section(f"{title}: `{module.__name__}`", module, module.__all__))
    return "\n".join([INTRODUCTION, "\n\n".join(sections)]) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), "utf-8")
