"""Write a paper's method into a checkout of Stone Soup, as a pull request would have it.

Usage: python docs/upstream/offer.py {msmsda,least-squares,hinge} CHECKOUT
"""

import argparse
import re
import sys
from pathlib import Path
from typing import NamedTuple

from extraction import HERE, PACKAGE, ROOT, Extraction, Key, without_mention


class Offer(NamedTuple):
    """A method's classes, and where the definitions of each of our modules go."""

    title: str
    paper: str
    roots: list[Key]
    homes: dict[str, str]
    #: Names that belong to fast paths and extensions.
    left_out: tuple[str, ...] = ()


OFFERS = {
    "msmsda": Offer(
        "Multirate Haar filter and MSMSDA",
        'Tian, Jing and Hu, "Fast Multi-Scan Multi-Space Data Association for Multiple Targets '
        'Using Wavelet Transform", 2006.',
        [("components.msmsda.dataassociator", "MSMSDA")],
        {
            f"components.msmsda.{role}": f"{role}.{name}"
            for role, name in (
                ("dataassociator", "msmsda"), ("predictor", "multirate"), ("updater", "multirate")
            )
        }
        | {"": "functions.haar"},
        ("Blocks.update",),
    ),
    "least-squares": Offer(
        "Least-squares fit with five events",
        'Wang, Wang and Xiong, "Data Association Algorithm Based on Least Square Fitting".',
        [("components.least_squares.hypothesiser", "LeastSquaresHypothesiser")],
        {
            "components.least_squares.hypothesiser": "hypothesiser.least_squares",
            "components.least_squares.updater": "updater.five_event",
            f"{PACKAGE}.types": "types.five_event",
            "": "functions.five_event",
        },
    ),
    "hinge": Offer(
        "Hinge-angle track-to-track association",
        'Sheng, Lin, An and Zhou, "A Passive Multisensor Multitarget Track Association Algorithm '
        'Based on Global Optimization", 2010, doi:10.3724/SP.J.1146.2009.01091.',
        [(f"{PACKAGE}.dataassociator.hinge", "HingeAngleAssociator")],
        {
            f"{PACKAGE}.engine": "functions.hinge",
            f"{PACKAGE}.types": "types.hinge",
            PACKAGE: "dataassociator.hinge",
        },
        ("geometry_notes", "near_pairs", "_matrix_on_one_grid", "weighed", "Rule.parts"),
    ),
}  # fmt: skip
_PLAIN = {"inverse_of_covariance": "np.linalg.inv", "times": "np.matmul"}
_ROLES = {"functions": "equations, on arrays", "dataassociator": "associator"}


def sources(offer: Offer) -> dict[str, str]:
    """The text of each new module, by its name below ``stonesoup``."""
    found = Extraction(offer.homes, frozenset(["_FEW", *offer.left_out]), _PLAIN)
    found.gather(offer.roots)
    titles = {
        home: f"{offer.title}: its {_ROLES.get(role, role)}."
        for home in offer.homes.values()
        for role in [home.partition(".")[0]]
    }
    ours = re.findall(r'"(\w+)": "', (ROOT / PACKAGE / "__init__.py").read_text("utf-8"))
    absent = {name for name in ours if name[0].isupper()} - {name for _, name in found.texts}
    words = [rf"`~?\.?{name}`" for name in absent] + ["[Tt]his package", ":doc:"]
    return {home: without_mention(text, words) for home, text in found.modules(titles).items()}


def files(name: str, modules: dict[str, str]) -> dict[str, str]:
    """Every new file, by its path in the checkout."""
    found = {f"stonesoup/{home.replace('.', '/')}.py": text for home, text in modules.items()}
    folder = HERE / "files" / name.replace("-", "_")
    for path in sorted(folder.rglob("*.py")):
        found[path.relative_to(folder).as_posix()] = path.read_text("utf-8")
    return found


def api_entries(offer: Offer, homes: list[str], checkout: Path) -> dict[str, str]:
    """The manual's pages that lack an entry, as they are with it."""
    pages = {}
    for home in homes:
        role = home.partition(".")[0]
        page, entry = f"docs/source/stonesoup.{role}.rst", f".. automodule:: stonesoup.{home}\n"
        text = _read(checkout / page) or f"{role.title()}\n{'=' * len(role)}\n"
        if entry not in text.replace("\r\n", "\n"):
            added = f"\n{offer.title}\n{'-' * len(offer.title)}\n\n{entry}    :show-inheritance:\n"
            added = "\n" * (not text.endswith("\n")) + added
            pages[page] = text + added.replace("\n", "\r\n" if "\r\n" in text else "\n")
    return pages


def _read(path: Path) -> str | None:
    return path.read_bytes().decode("utf-8", "surrogateescape") if path.is_file() else None


def description(name: str, modules: dict[str, str]) -> str:
    """A draft for the pull request. Its figures are the manual's."""
    offer, results = OFFERS[name], (ROOT / "docs" / "results.rst").read_text("utf-8")
    measured = results.partition(f".. offer: {name}\n\n")[2].partition("\n\n")[0]
    classes = [
        f"- `stonesoup.{home}.{each}`"
        for home, text in modules.items()
        for each in re.findall(r"(?m)^class ([A-Z]\w+)", text)
        if not home.startswith("functions") and each not in ("Scene", "AngleTrackInput")
    ]
    summary = "This adds, with tests and a gallery example:"
    parts = f"# {offer.title}", summary, "\n".join(classes), f"From {offer.paper}", measured
    return "\n\n".join(parts).replace("``", "`")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("name", choices=OFFERS)
    parser.add_argument("checkout", type=Path, help="the folder that holds stonesoup/")
    name, checkout = vars(parser.parse_args()).values()
    if not (checkout / "stonesoup" / "base.py").is_file():
        parser.error(f"{checkout} is not a checkout of Stone Soup: it has no stonesoup/base.py.")
    modules = sources(OFFERS[name])
    wanted = files(name, modules)
    present = {
        path for path in wanted if (checkout / path).exists() or (checkout / path).is_symlink()
    }
    if clashes := sorted(
        path
        for path in present
        if (_read(checkout / path) or "").replace("\r\n", "\n") != wanted[path]
    ):
        parser.error(
            f"nothing was written, as the checkout has its own {', '.join(clashes)}. Move those "
            "away to have them written afresh."
        )
    new = {path: text for path, text in wanted.items() if path not in present}
    for folder in {Path(path).parent for path in wanted if "/tests/" in path}:
        if not (checkout / folder / "__init__.py").exists():
            new[f"{folder.as_posix()}/__init__.py"] = ""
    for path, text in sorted((new | api_entries(OFFERS[name], list(modules), checkout)).items()):
        verb = "Added to" if (checkout / path).exists() else "Wrote"
        try:
            (checkout / path).parent.mkdir(parents=True, exist_ok=True)
            (checkout / path).write_bytes(text.encode("utf-8", "surrogateescape"))
        except OSError as error:
            parser.error(f"{checkout / path} cannot be written: {error.strerror}.")
        print(f"{verb} {path}")
    size = sum(text.count("\n") for text in modules.values())
    print(f"The offer is {'now' if new else 'already'} in place, with {size} lines of source.\n")
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    print(description(name, modules))


if __name__ == "__main__":
    main()
