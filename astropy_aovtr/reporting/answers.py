"""The tests of a signal, gathered into plain answers to the questions that a reader has."""

from typing import NamedTuple

import numpy as np

from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import ARTEFACT, BINARY, NOISE, THRESHOLDS, VARIABLE
from .position_text import position_sentences
from .wording import (
    DWARF_ASSUMED,
    Row,
    counted,
    depth_text,
    is_marginal,
    number_text,
    probability_text,
    reason_for,
)

REAL, INSTRUMENT = "Is it real?", "Is it the instrument?"
VARIABILITY, TWO_STARS, THIS_STAR = "Is it a variable star?", "Is it a binary?", "Is it this star?"
_QUESTIONS = {NOISE: REAL, ARTEFACT: INSTRUMENT, VARIABLE: VARIABILITY, BINARY: TWO_STARS}
# What it means to pass a test, where that can be said in a few words.
_PASSED = {
    "single_misfit": "the light around the dip is undisturbed",
    "repetition": "the signal remains without its strongest transit",
    "clear_of_gaps": "it is seen away from gaps in the data",
    "same_hour": "it does not come at the same hour each night",
    "symmetry": "it is not shaped like a sudden jump",
    "background": "the background does not change with it",
    "sinusoid": "a transit fits better than a sinusoid",
    "brightening": "the star does not brighten as it dims",
    "grazing": "the dip is not plainly V-shaped",
    "duration": "it is not too long for this star",
}


class Answer(NamedTuple):
    """What the data say to one question."""

    question: str
    outcome: str
    """``passed``, ``failed``, ``doubtful`` or ``untested``."""
    text: str


def _question_of(test: str) -> str:
    return _QUESTIONS.get(THRESHOLDS[test].failure, THIS_STAR)


def _made(candidate: Candidate, question: str) -> list[str]:
    """Return the tests of a question that apply."""
    names = (name for name in THRESHOLDS if _question_of(name) == question)
    return [name for name in names if candidate.value(name) is not None]


def _listed(clauses: list[str]) -> str:
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}." if text else ""


def _real(candidate: Candidate, row: Row) -> Answer:
    where = "near the predicted time" if candidate.signal.prior else "somewhere in the search"
    text = (
        f"The S/N is {row['snr']:.1f}, from {counted(row['n_transits'], 'transit')}. Noise gives "
        f"as good a dip {where} with a probability of {probability_text(candidate.probability)}."
    )
    if is_marginal(candidate):
        return Answer(REAL, "doubtful", f"Perhaps; a second transit would settle it. {text}")
    return Answer(REAL, "passed", f"Yes. {text}")


def _not_a_binary(candidate: Candidate, clauses: list[str]) -> Answer:
    """Name only the tests that the data could have failed, and say which they could not."""
    signal, unseen = candidate.signal, []
    if np.unique(signal.events.epoch % 2).size > 1:
        clauses = ["odd and even transits are alike", *clauses]
    else:
        unseen.append("compare odd and even transits")
    if signal.is_single:
        unseen.append("look for a secondary eclipse")
    elif (second := candidate.secondary).found:
        depth = depth_text(second.transit.depth, candidate.has_level)
        clauses.append(f"its secondary eclipse, {depth} deep, could be a planet's own light")
    elif np.any(np.abs(second.transit.offsets(signal.t)) < second.transit.duration / 2):
        clauses.append("no secondary eclipse is seen")
    else:
        unseen.append("look for a secondary eclipse")
    if candidate.value("size") is not None:
        assumed = "" if candidate.star.radius else f", {DWARF_ASSUMED}"
        clauses.append(f"the body can be as small as a planet{assumed}")
    if not unseen:
        return Answer(TWO_STARS, "passed", f"No sign of that. {_listed(clauses)}")
    text = f"It could be: there are too few data to {' or to '.join(unseen)}. {_listed(clauses)}"
    return Answer(TWO_STARS, "doubtful", text.strip())


def _this_star(candidate: Candidate, row: Row) -> Answer:
    blend = "an eclipsing binary whose light is mixed with this star's"
    tests = " ".join(position_sentences(candidate))
    if "dataset_depths" in row["flags"]:
        text = f"Perhaps not. The depth differs between datasets, as it would for {blend}."
        return Answer(THIS_STAR, "doubtful", f"{text} {tests}")
    if _made(candidate, THIS_STAR):
        return Answer(THIS_STAR, "passed", f"As far as can be told. {tests}")
    text = f"Not tested. The flux alone cannot rule out {blend}. {tests}"
    return Answer(THIS_STAR, "untested", text)


def _answer(candidate: Candidate, row: Row, question: str) -> Answer:
    made = _made(candidate, question)
    if reasons := [reason_for(candidate, name) for name in made if candidate.fails(name)]:
        source = position_sentences(candidate) if question == THIS_STAR else []
        reply = "No." if question in (REAL, THIS_STAR) else "Probably."
        return Answer(question, "failed", " ".join([reply, _listed(reasons), *source]))
    clauses = [_PASSED[name] for name in made if name in _PASSED]
    if question == REAL:
        return _real(candidate, row)
    if question == TWO_STARS:
        return _not_a_binary(candidate, clauses)
    if question == THIS_STAR:
        return _this_star(candidate, row)
    return Answer(question, "passed", f"No sign of that. {_listed(clauses)}")


def answers(candidate: Candidate, row: Row) -> list[Answer]:
    """Answer each question in turn, until the dip is shown to be no body's."""
    found = []
    for question in (*_QUESTIONS.values(), THIS_STAR):
        found.append(_answer(candidate, row, question))
        if found[-1].outcome == "failed" and not candidate.is_real:
            break
    return found


def tests_by_question(candidate: Candidate) -> dict[str, list[tuple[str, str, str, bool]]]:
    """Return what each test measures, its value, its limit, and whether it is passed."""

    def line(name: str) -> tuple[str, str, str, bool]:
        test, value = THRESHOLDS[name], candidate.value(name) or 0.0
        shown, limit = number_text(value), f"{'≥' if test.passes_above else '≤'} {test.limit:g}"
        if name == "same_hour":
            shown, limit = "yes" if value else "no", "no"
        assumed = f", {DWARF_ASSUMED}" * (name == "size" and not candidate.star.radius)
        return test.question + assumed, shown, limit, test.passed_by(value)

    tests = {question: _made(candidate, question) for question in (*_QUESTIONS.values(), THIS_STAR)}
    return {question: list(map(line, names)) for question, names in tests.items() if names}
