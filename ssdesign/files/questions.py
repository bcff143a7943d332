"""Questions about a table, whose answers are tried on it before they are offered."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..basics.errors import InputError
from .messages import Option

Options = Mapping[str, Any]

_LISTS = {"ignore", "failed_value", "censored_value"}  # an answer adds to these, and replaces any other
_MOST_TRIALS = 200


class Answer:
    """When some options settle a question, as in `Answer("if it counts units", count="n")`.

    The value None removes an option, and `...` stands for one that only the user knows.
    """

    def __init__(self, when: str = "", /, **options: object) -> None:
        self.when, self.options = when, options


class Question(InputError):
    """A problem with a table, and the answers that might settle it. A user sees a plain `InputError`."""

    def __init__(self, *problem: object, answers: Iterable[Answer] = ()) -> None:
        super().__init__(*problem)
        self.answers = list(answers)


class Doubt(Question):
    """A question about what the times mean. For a call that names their column it is only a warning."""


Offer = list[tuple[Question, Answer]]  # an answer, with those to later questions that must go with it
Trial = Callable[[Options], Question | None]  # what stops the reading once some options are added


def asked(question: Question, given: Options, read: Callable[[Options], object], whole: bool) -> InputError:
    """The error for the user: a question, with those of its answers that lead `read` to a result.

    If none does, the error tells what fails next. But where `read` sees less than the `whole` table, that
    failure may be due to the missing rows, so every answer is offered.
    """
    faults: dict[str, Question | None] = {}

    def trial(chosen: Options) -> Question | None:
        can_be_tried = ... not in chosen.values() and len(faults) < _MOST_TRIALS
        if can_be_tried and repr(chosen) not in faults:
            faults[repr(chosen)] = _fault_of(read, {**given, **chosen})
        return faults.get(repr(chosen))

    _keep_lists(question, given)
    offers = [offer for answer in question.answers for offer in _offers(question, answer, {}, trial)]
    if offers or not whole:
        return _offering(offers or [[(question, answer)] for answer in question.answers])
    fault = trial(question.answers[0].options)
    alike = [answer.options for answer in question.answers if str(trial(answer.options)) == str(fault)]
    return InputError(question, " Even with ", *_joined(" or ", map(_listed, alike)), ", ", fault)


def _fault_of(read: Callable[[Options], object], options: Options) -> Question | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            read(options)
    except Question as question:
        _keep_lists(question, options)
        return question
    except InputError as error:
        return Question(error)
    return None


def _keep_lists(question: Question, given: Options) -> None:
    """Make each answer repeat the entries that its lists have been given already."""
    for answer, name in itertools.product(question.answers, _LISTS):
        if given.get(name) is not None and answer.options.get(name, ...) is not ...:
            answer.options[name] = as_list(given[name]) + as_list(answer.options[name])


def _offers(question: Question, answer: Answer, earlier: Options, trial: Trial) -> list[Offer]:
    """The ways to offer an answer after the `earlier` ones. There are none unless it leads to a result."""
    if (answer.options.keys() & earlier.keys()) - _LISTS:
        return []  # it would take back an earlier answer
    chosen = {**earlier, **answer.options}
    later = trial(chosen)
    additions = [[]] if later is None else _additions(later, chosen, trial)
    return [[(question, answer), *addition] for addition in additions]


def _additions(later: Question, chosen: Options, trial: Trial) -> list[Offer]:
    """What must be offered along with the `chosen` options, which leave a `later` question open."""
    # A user who names the times is never asked a doubt, so the offer has to settle that beforehand.
    never_asked = Doubt if chosen.keys() & {"time", "upper"} else ()
    by_answer = (_offers(later, answer, chosen, trial) for answer in later.answers)
    if len(later.answers) == 1 or isinstance(later, never_asked):
        return [offer for offers in by_answer for offer in offers]
    # A real choice is asked in its turn. One answer that works is followed, for the doubts that lie beyond.
    offers = next(filter(None, by_answer), [])
    return [[(asking, own) for asking, own in offer if isinstance(asking, never_asked)] for offer in offers]


def as_list(value: Any) -> list:
    """The entries of an option that takes one value or several."""
    return list(value) if isinstance(value, list | tuple | set) else [value]


def _offering(offers: list[Offer]) -> InputError:
    worded = {}
    for offer in offers:
        options = {name: value for _, answer in offer for name, value in answer.options.items()}
        when = " and ".join(answer.when for _, answer in offer if answer.when)
        worded[repr(options)] = InputError(_listed(options), f" {when}".rstrip())
    word = "; or " if any(len(offer) > 1 or offer[0][1].when for offer in offers) else " or "
    problems = _joined(" Also, ", [question for question, _ in offers[0]])
    return InputError(*problems, " Give ", *_joined(word, worded.values()), ".")


def _listed(options: Options) -> InputError:
    each = [InputError("no " * (value is None), Option(name, value)) for name, value in options.items()]
    return InputError(*_joined(", ", each))


def _joined(word: str, parts: Iterable[object]) -> list[object]:
    """Parts with a word between them. Joined as text, they would lose their remedies."""
    return [piece for part in parts for piece in (word, part)][1:]
