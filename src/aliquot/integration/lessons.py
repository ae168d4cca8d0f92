"""Which of a column's injections teach its peaks."""

from collections.abc import Mapping, Sequence

from aliquot.basics.traces import InjectionTraces
from aliquot.batch.target import Target
from aliquot.integration.learning import Lesson, carry_over, learn
from aliquot.integration.model import Models
from aliquot.integration.verdicts import TracedInjection

NEVER_TAUGHT_FROM = ("solvent_blank", "tune", "blank", "field_blank")
STANDARD_SOLUTIONS = ("calibration", "check", "identification", "lcs")
MAX_LESSONS = 16  # of one kind; they are all in memory at once


def learn_column(
    injections: Sequence[TracedInjection],
    targets: Sequence[Target],
    traces: Mapping[str, InjectionTraces],
    earlier: Models | None,
) -> tuple[Models, bool]:
    """Learn from the standards, from the identification mixture what they lack, or else from the samples.

    Also gives whether any standard, of this batch or the earlier one, had a part in it.
    """
    readable = [injection for injection in injections if injection.name in traces]
    kinds = ("calibration",) if earlier is None else ("calibration", "check")
    standards = _spread([injection for injection in readable if injection.type in kinds])
    levels = {injection.level for injection in standards}
    held = {one: [t for t in targets if t.is_reference or one.level in t.levels] for one in standards}
    untaught = [t for t in targets if not (t.levels & levels or (t.is_reference and standards))]
    untaught = [t for t in untaught if earlier is None or t.name not in earlier]
    if untaught:
        wanted = [t for t in targets if t.is_reference or t in untaught]
        mixtures = [injection for injection in readable if injection.type == "identification"]
        if not mixtures and not standards:
            mixtures = [injection for injection in readable if injection.type not in NEVER_TAUGHT_FROM] or readable
        held |= dict.fromkeys(_spread(mixtures), wanted)
    lessons = [
        Lesson(
            one.name, traces[one.name], some, one.type in STANDARD_SOLUTIONS, one.level * (one.type == "calibration")
        )
        for one, some in held.items()
    ]
    if earlier is not None:
        return carry_over(earlier, targets, lessons), True
    return learn(targets, lessons), any(lesson.is_standard for lesson in lessons)


def _spread(injections: list[TracedInjection]) -> list[TracedInjection]:
    """At most `MAX_LESSONS` of them, evenly spaced, and beyond that one for each level that those miss."""
    chosen = injections[:: -(-len(injections) // MAX_LESSONS) or 1]
    by_level = {injection.level: injection for injection in [*injections, *chosen]}
    return [injection for injection in injections if injection in chosen or by_level[injection.level] == injection]
