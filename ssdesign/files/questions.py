"""Questions about a table, whose answers are tried on it before they are offered."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..basics.errors import InputError
from .messages import Option

Options = Mapping[str, Any]

_LISTS = ("ignore", "failed_value", "censored_value")  # an answer adds to these
_MOST_TRIALS = 200


class Answer(NamedTuple):
    """Options that settle a question, and when they are the right ones.

    The value None removes an option, and `...` stands for one that only the user knows.
    """

    options: Options
    when: str = ""


def answer(when: str = "", /, **options: object) -> Answer:
    """An answer, as in `answer("if it counts units", count="n")`."""
    return Answer(options, when)


class Question(InputError):
    """A problem with a table, and the answers that might settle it."""

    def __init__(self, *problem: object, answers: Iterable[Answer] = ()) -> None:
        super().__init__(*problem)
        self.answers = list(answers)


class Doubt(Question):
    """A question about what the times mean. For a call that names their column it is only a warning."""


Offer = list[tuple[Question, Answer]]  # an answer, with those to later questions that must go with it


def asked(question: Question, options: Options, read: Callable[[Options], object], whole: bool) -> InputError:
    """The error that offers those answers with which `read` succeeds, at once or after further questions.

    Unless `read` sees the `whole` table, a fault that it finds may lie in the rows that it lacks.
    """
    trials, faults = iter(range(_MOST_TRIALS)), []

    def follow(question: Question, own: Answer, earlier: Options) -> list[Offer]:
        own = _added_to({**options, **earlier}, own)
        if any(name in earlier and name not in _LISTS for name in own.options):
            return []
        step, chosen = (question, own), {**earlier, **own.options}
        try:
            if ... not in own.options.values() and next(trials, None) is not None:
                read({**options, **chosen})
        except InputError as fault:
            faults.extend([] if earlier else [(own, fault)])
            later = fault if isinstance(fault, Question) else Question()
        else:
            return [[step]]
        # An answer that names the times would silence a doubt, so it has to settle that too.
        silenced = Doubt if {"time", "upper"} & set(chosen) else ()
        ways = (follow(later, each, chosen) for each in later.answers)
        if len(later.answers) == 1 or isinstance(later, silenced):
            return [[step, *rest] for way in ways for rest in way]
        way = next(filter(None, ways), [])
        return [[step, *(each for each in rest if isinstance(each[0], silenced))] for rest in way]

    with warnings.catch_warnings(action="ignore"):
        offers = [offer for own in question.answers for offer in follow(question, own, {})]
    if offers or not whole or not faults:
        return _offering(offers or [[(question, own)] for own in question.answers])
    first = faults[0][1]
    alike = [_listed(own.options) for own, fault in faults if str(fault) == str(first)]
    return InputError(question, " Even with ", _joining(" or ", alike), ", ", first)


def _added_to(given: Options, own: Answer) -> Answer:
    options = dict(own.options)
    for name in _LISTS:
        if given.get(name) is not None and options.get(name, ...) is not ...:
            options[name] = [*_as_list(given[name]), *_as_list(options[name])]
    return own._replace(options=options)


def _as_list(value: Any) -> list:
    return list(value) if isinstance(value, list | tuple | set) else [value]


def _offering(offers: list[Offer]) -> InputError:
    worded = {}
    for offer in offers:
        options = {name: value for _, own in offer for name, value in own.options.items()}
        when = " and ".join(own.when for _, own in offer if own.when)
        worded[repr(options)] = InputError(_listed(options), f" {when}".rstrip())
    word = "; or " if any(own.when or len(offer) > 1 for offer in offers for _, own in offer) else " or "
    problems = _joining(" Also, ", [question for question, _ in offers[0]])
    return InputError(problems, " Give ", _joining(word, worded.values()), ".")


def _listed(options: Options) -> InputError:
    return _joining(", ", [InputError("no " * (v is None), Option(name, v)) for name, v in options.items()])


def _joining(word: str, parts: Iterable[object]) -> InputError:
    return InputError(*[piece for part in parts for piece in (word, part)][1:])
