"""One question for each topic of a run's notes, most important first."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypedDict

from fcpflow.errors import Note, Subject, Topic
from fcpflow.reports.questions.stakes import stake, with_caveat
from fcpflow.reports.questions.topics import TOPICS, Context
from fcpflow.results import Results


class Question(TypedDict):
    question: str
    assumed: str
    affects: str
    answer: str  # lines of a study file, among which advice is a comment


def ask(notes: Iterable[Note], context: Context, results: Results | None = None) -> list[Question]:
    """In the order of `TOPICS`, with those that move no result last. `results` is None before a run."""
    subjects: dict[Topic, list[Subject]] = defaultdict(list)
    for note in notes:
        if note.topic:
            subjects[note.topic] += note.subjects
    if context.illustrative_costs:
        subjects.setdefault("costs", [])
    if with_caveat(results, "default-fault-ratings"):
        subjects.setdefault("switchgear", [])
    ranked = []
    for name in (name for name in TOPICS if name in subjects):
        topic, about = TOPICS[name], list(dict.fromkeys(subjects[name]))
        if topic.caveat and results is not None:
            groups = with_caveat(results, topic.caveat)
        else:
            groups = [*context.groups] if topic.everywhere else context.holding(one.name for one in about)
        rests = stake(groups, results, topic.kinds)
        assumed, lines = topic.words(about, context)
        question = Question(
            question=topic.question,
            assumed=assumed,
            affects=f"{topic.effect} {rests.words}".strip(),
            answer="\n".join(dict.fromkeys(lines)),
        )
        ranked.append((topic.eases and results is not None and not rests.moves_results, question))
    return [question for _, question in sorted(ranked, key=lambda pair: pair[0])]


def other_warnings(notes: Iterable[Note]) -> list[str]:
    """Those that no question covers."""
    return list(dict.fromkeys(note.text for note in notes if note.level == "warning" and not note.topic))
