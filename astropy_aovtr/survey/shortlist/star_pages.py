"""Put the survey's final verdict, and a way back to the index, on the pages of its stars.

A worker writes a star's page before the stars are compared. The page's template marks each part
that a survey may replace as ``<!--part NAME-->...<!--/part-->``. A replaced part keeps its own
words, encoded, in the first comment, since a later run with other stars may take the verdict back.
"""

import base64
import hashlib
import html
import os
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...utilities.output import replacing
from ...utilities.text import printable
from ..attachments import Folder
from . import common_dips, neighbours
from .index_page import INDEX
from .ranked_table import Ranking

_PART = re.compile(r"<!--part ([\w-]+)(?: ([\w+/=]*))?-->(.*?)<!--/part-->", re.DOTALL)
_DIGEST = re.compile(r"\A(<!DOCTYPE html>\s*)?(?:<!--survey (\w+)-->)?", re.IGNORECASE)
# Where the parts are in a page of release 0.2, which did not mark them.
_UNMARKED = {
    r"(<body>\n)()": "survey",
    r'(<div class="verdict">\n<p>)(.*?)(?=</p>)': "headline",
    r'(<li><a href="#candidate-(?P<n>\d+)">.*?</a>(?:, at \S+ d,)? )(.*?)(?=</li>)': "sentence",
    r"(<h2>Signal (?P<n>\d+)</h2> )(.*?)(?=</summary>)": "badge",
    r"(?s)(<h2>Signal (?P<n>\d+)</h2>.*?<p>This )(.*?)(?=</p>)": "sentence",
}


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _rejections(ranking: Ranking, rows: np.ndarray) -> Iterator[tuple[int, str]]:
    """Yield the number of each signal that other stars reject, and the reason."""
    candidates = ranking.catalogue.candidates
    for row in map(int, rows):
        flags, reasons = candidates["flags"][row].split(","), []
        if neighbours.FLAG in flags:
            reasons.append(
                f"it is the light of a neighbour, {ranking.neighbour(row)}, which has deeper dips "
                "at the same times"
            )
        if common_dips.FLAG in flags:
            reasons.append("many other stars of the survey dip at the same times")
        if reasons:
            yield int(candidates["candidate"][row]) + 1, "; and ".join(reasons)


def _parts(ranking: Ranking, star: int, rows: np.ndarray) -> dict[str, str]:
    """Return the HTML of each part that the survey replaces; ``rows`` are the star's signals."""
    top = [f'<nav><a href="{INDEX}#last">← All stars of the survey</a></nav>']
    for path, cause in ranking.catalogue.left_out.get(star, {}).items():
        warning = f"The search left out {ranking.file_names[path]}: {cause}."
        top.append(f'<p class="failed">{_escaped(warning)}</p>')
    parts = {"survey": "".join(top)}
    rejected = dict(_rejections(ranking, rows))
    for number, reason in rejected.items():
        parts[f"badge-{number}"] = '<span class="badge artefact">artefact</span>'
        parts[f"sentence-{number}"] = _escaped(f"is an artefact: {reason}.")
        # What the star's own data said in its favour no longer stands.
        parts[f"answers-{number}"] = parts[f"next-{number}"] = ""
    if rejected:
        kinds = Counter(ranking.catalogue.candidates["disposition"][rows])
        kinds["artefact"] -= len(rejected)
        kept = ", ".join(
            f"{count} {kind if count == 1 else re.sub('y$', 'ie', kind) + 's'}"
            for kind, count in (+kinds).items()
        )
        which = "signal" + "s" * (len(rejected) > 1) + " " + ", ".join(map(str, rejected))
        found = f"Found {kept}." if kept else "No candidate is left."
        if not kept:
            parts["meaning"] = ""
        parts["headline"] = _escaped(f"{found} Comparison with other stars rejects {which}.")
    return parts


def _with_marks(page: str) -> str:
    for pattern, name in _UNMARKED.items():
        numbered = "(?P<n>" in pattern
        label, content = (rf"{name}-\2", r"\3") if numbered else (name, r"\2")
        page = re.sub(pattern, rf"\1<!--part {label}-->{content}<!--/part-->", page)
    return page


def _revise(path: str, parts: dict[str, str]) -> None:
    """Give a page these parts, and its own words for the others, unless it has them already."""
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def revised(part: re.Match[str]) -> str:
        name, kept, content = part.groups()
        own = content if kept is None else base64.b64decode(kept).decode()
        if name not in parts:
            return f"<!--part {name}-->{own}<!--/part-->"
        return (
            f"<!--part {name} {base64.b64encode(own.encode()).decode()}-->{parts[name]}<!--/part-->"
        )

    with open(path, encoding="utf-8", errors="replace") as stream:
        page = stream.read(100)
        if f"<!--survey {digest}-->" in page:
            return
        page += stream.read()
    page = _PART.sub(revised, page if _PART.search(page) else _with_marks(page))
    with replacing(path) as scratch:
        scratch.write_text(_DIGEST.sub(rf"\1<!--survey {digest}-->", page, count=1), "utf-8")


def revise_pages(folder: Folder, ranking: Ranking) -> None:
    """Bring every star's page in the folder up to date with the tests across stars."""
    signals = np.flatnonzero(ranking.catalogue.signals)
    stars, starts = np.unique(ranking.catalogue.candidates["star"][signals], return_index=True)
    for star, rows in zip(stars, np.split(signals, starts)[1:], strict=True):
        if name := folder.find(ranking.targets[star]):
            _revise(os.path.join(folder.path, name), _parts(ranking, star, rows))
