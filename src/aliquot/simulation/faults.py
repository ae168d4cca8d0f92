"""The faults that can be planted. Each changes what happens on the bench, and never a result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from aliquot.simulation.bench import Injection, Laboratory, Portion, Stranger
from aliquot.simulation.elution import inherited
from aliquot.simulation.interferents import interfered_peaks, two_ion_interferent
from aliquot.simulation.preparation import content_for, fill_vial

Place = dict[str, str]  # the `sample_id` and the `analyte` that a fault strikes, where it is one


@dataclass(frozen=True)
class Scene:
    """The batch that a fault is planted in, and the field sample that it strikes if it strikes one."""

    lab: Laboratory
    injections: list[Injection]
    victim: Portion
    borrowed: bool
    has_traces: bool

    @property
    def analyte(self) -> str:
        """The one that faults strike: of the targets with the fewest peaks, the first in the alphabet."""
        return min(
            self.lab.targets, key=lambda name: (len(self.lab.peaks_of(name)), not name[0].isalpha(), name.casefold())
        )

    def on_peaks(self, value: float) -> dict[str, float]:
        return dict.fromkeys(self.lab.peaks_of(self.analyte), value)

    def of(self, portion: Portion) -> list[Injection]:
        return [injection for injection in self.injections if injection.portion is portion]

    def first(self, kind: str) -> Portion:
        return next(injection.portion for injection in self.injections if injection.portion.type == kind)

    def fill(self, portion: Portion, analyte: str, concentration: float) -> None:
        """Give a portion the content that looks like a standard of `concentration`."""
        content, mixture = content_for(self.lab, concentration, portion.sheet), self.lab.mixtures[analyte]
        portion.contents |= {name: content * mixture.get(name, 0) for name in self.lab.peaks_of(analyte)}

    def present(self, analyte: str) -> None:
        if not any(self.victim.contents[name] for name in self.lab.peaks_of(analyte)):
            self.fill(self.victim, analyte, self.lab.top(analyte) / 2)

    def limit(self, check: str) -> float:
        limits = [self.lab.method.limits, *(each.limits for each in self.lab.method.analytes.values())]
        limit: Any = next((each[check] for each in limits if check in each), 0)
        return limit[0] if isinstance(limit, list) else limit

    def place(self, portion: Portion | None = None, analyte: str | None = None) -> Place:
        return {
            "sample_id": (portion or self.victim).sample_id,
            "analyte": self.analyte if analyte is None else analyte,
        }


@dataclass(frozen=True)
class Plantable:
    meaning: str  # `{size}` stands for the number that can be chosen
    checks: tuple[str, ...]  # those that catch it, at its usual size, where the method makes them
    size: float | None
    suits: Callable[[Scene], object]
    plant: Callable[[Scene, float], Place]


FAULTS: dict[str, Plantable] = {}
Plant = Callable[[Scene, float], Place]


def _fault(
    meaning: str, checks: str, size: float | None = None, suits: Callable[[Scene], object] | None = None
) -> Callable[[Plant], Plant]:
    """Without `suits`, a fault suits the methods that make its first check."""
    names = tuple(checks.split())

    def register(plant: Plant) -> Plant:
        FAULTS[plant.__name__] = Plantable(meaning, names, size, suits or (lambda s: names[0] in s.lab.checks), plant)
        return plant

    return register


def _left(loss_pct: float) -> float:
    return max(1 - loss_pct / 100, 0)


def _always(scene: Scene) -> bool:
    return True


def _single_targets(scene: Scene) -> list[str]:
    lab = scene.lab
    return [name for name in lab.targets if name in lab.substances and not inherited(lab.method, name, "cluster")]


# Calibration and the instrument


@_fault(
    "The second standard is {size} % too strong.",
    "r2 rrf_rsd back_calculated_error",
    120,
    lambda scene: not scene.borrowed and len(scene.lab.levels) > 2,
)
def bad_standard(scene: Scene, size: float) -> Place:
    portion = [each.portion for each in scene.injections if each.portion.type == "calibration"][1]
    for name in scene.lab.mixtures[scene.analyte]:
        portion.contents[name] *= 1 + size / 100
    return {"analyte": scene.analyte}


@_fault(
    "The response bends, and is {size} % short at the top standard.",
    "mandel back_calculated_error",
    22,
    lambda scene: (
        "mandel" in scene.lab.checks and scene.lab.method.calibration.model == "linear" and not scene.borrowed
    ),
)
def curved_response(scene: Scene, size: float) -> Place:
    for injection in scene.injections:
        vial = fill_vial(scene.lab, injection)
        load = sum(vial.get(name, 0) for name in scene.lab.peaks_of(scene.analyte)) / scene.lab.top(scene.analyte)
        injection.gain |= scene.on_peaks(_left(size * load))
    return {"analyte": scene.analyte}


def _fade(scene: Scene, peaks: list[str], size: float) -> None:
    for column in scene.lab.columns:
        run = [injection for injection in scene.injections if injection.column == column]
        run = run[next(number for number, each in enumerate(run) if each.portion.type == "blank") :]
        for number, injection in enumerate(run, 1):
            injection.gain |= dict.fromkeys(peaks, _left(size * (number / len(run)) ** 4))


@_fault(
    "The response to one analyte fades, by {size} % at the batch's end.",
    "calibration_check bracketing",
    35,
    lambda scene: not scene.lab.method.analytes[scene.analyte].isomer_groups,
)
def drift(scene: Scene, size: float) -> Place:
    _fade(scene, scene.lab.peaks_of(scene.analyte), size)
    return {"analyte": scene.analyte}


@_fault("The same, for half of an analyte's isomer groups.", "isomers_verified isomer_check bracketing", 35)
def isomer_drift(scene: Scene, size: float) -> Place:
    analyte = next(name for name in scene.lab.targets if scene.lab.method.analytes[name].isomer_groups)
    _fade(scene, scene.lab.peaks_of(analyte)[::2], size)
    return {"analyte": analyte}


@_fault(
    "The response to one analyte is {size} % less than when the borrowed calibration was made.",
    "calibration_check bracketing",
    27,
    lambda scene: scene.borrowed and not scene.lab.method.calibration.recalibration_pct,
)
def lost_sensitivity(scene: Scene, size: float) -> Place:
    for injection in scene.injections:
        injection.gain |= scene.on_peaks(_left(size))
    return {"analyte": scene.analyte}


@_fault("The last check standard is injected {size} hours late.", "bracket_hours", 30)
def late_check(scene: Scene, size: float) -> Place:
    scene.injections[-1].delay_h = size
    return {}


@_fault("One ion of the tune is too strong.", "tune tune_criterion", suits=lambda scene: scene.lab.method.tune)
def bad_tune(scene: Scene, _: float) -> Place:
    criteria = scene.lab.method.tune.criteria if scene.lab.method.tune else []
    criterion = next((each for each in criteria if each.high_pct), criteria[0])
    scene.injections[0].gain[f"{criterion.mz:g}"] = 2.1 if criterion.high_pct else 0.1
    return {}


def _pair_gaps_s(scene: Scene) -> list[float]:
    lab = scene.lab
    pairs = [[lab.substances.get(name) for name in pair] for pair in lab.method.resolution_pairs]
    times = [(a.times_s[column], b.times_s[column]) for a, b in pairs if a and b for column in lab.columns]
    return [abs(first[0] - second[0]) for first, second in times if len(first) == len(second) == 1]


@_fault(
    "The column is worn, and two peaks that must be apart are not.",
    "resolution",
    suits=lambda scene: "resolution" in scene.lab.checks and scene.has_traces and _pair_gaps_s(scene),
)
def poor_resolution(scene: Scene, _: float) -> Place:
    for injection in scene.injections:
        injection.broadening = min(_pair_gaps_s(scene)) / (4 * scene.lab.sigma_s * 0.9 * scene.limit("resolution"))
    return {}


@_fault(
    "The column is worn, and a cluster's isomers run together.",
    "isomer_count",
    suits=lambda scene: "isomer_count" in scene.lab.checks and scene.has_traces,
)
def merged_isomers(scene: Scene, _: float) -> Place:
    for injection in scene.injections:
        injection.broadening = 2.6
    return {}


@_fault("A sample's raw file is cut short.", "raw_file", suits=lambda scene: scene.has_traces)
def broken_file(scene: Scene, _: float) -> Place:
    scene.of(scene.victim)[0].broken = True
    return scene.place(analyte="")


# Preparation and control samples


@_fault("The blank holds {size} times the lowest standard.", "blank", 5, _always)
def contaminated_blank(scene: Scene, size: float) -> Place:
    scene.fill(scene.first("blank"), scene.analyte, size * scene.lab.lowest(scene.analyte))
    return scene.place(scene.first("blank"))


@_fault(
    "A sample gets no internal standard.",
    "internal_standard_found",
    suits=lambda scene: scene.lab.internal_standard_of(scene.analyte),
)
def no_internal_standard(scene: Scene, _: float) -> Place:
    scene.victim.recovery[scene.lab.internal_standard_of(scene.analyte) or ""] = 0
    return scene.place(analyte="")


@_fault("The extraction of a sample loses {size} % of everything.", "is_recovery", 60)
def low_recovery(scene: Scene, size: float) -> Place:
    scene.victim.recovery = dict.fromkeys(scene.lab.substances, _left(size))
    return scene.place(analyte="")


@_fault("A check standard loses {size} % in the clean-up.", "cleanup_recovery", 35)
def poor_cleanup(scene: Scene, size: float) -> Place:
    last = scene.injections[-1]
    contents = {name: concentration * _left(size) for name, concentration in last.portion.contents.items()}
    portion = replace(last.portion, contents=contents, sheet=last.portion.sheet | {"cleanup": "yes"})
    scene.injections.insert(-1, Injection(portion, last.column))
    scene.victim.sheet["cleanup"] = "yes"
    return {}


@_fault("A sample loses {size} % of a surrogate.", "surrogate_recovery", 65, lambda scene: scene.lab.surrogates)
def low_surrogate(scene: Scene, size: float) -> Place:
    scene.victim.recovery[scene.lab.surrogates[0]] = _left(size)
    return scene.place(analyte=scene.lab.surrogates[0])


@_fault("The control sample loses {size} % of one analyte.", "lcs_recovery", 60)
def low_lcs(scene: Scene, size: float) -> Place:
    scene.first("lcs").spike_kept = scene.on_peaks(_left(size))
    return scene.place(scene.first("lcs"))


@_fault("The matrix takes up {size} % of one analyte's spike.", "spike_recovery", 60)
def low_spike(scene: Scene, size: float) -> Place:
    for kind in ("matrix_spike", "matrix_spike_duplicate"):
        scene.first(kind).spike_kept = scene.on_peaks(_left(size))
    return {"analyte": scene.analyte}


@_fault(
    "A duplicate holds {size} % more of one analyte than its parent.",
    "rpd repeatability",
    120,
    lambda scene: "rpd" in scene.lab.checks or scene.lab.method.analytes[scene.analyte].precision,
)
def poor_duplicate(scene: Scene, size: float) -> Place:
    for name in scene.lab.peaks_of(scene.analyte):
        scene.first("duplicate").contents[name] *= 1 + size / 100
    return scene.place(scene.first("duplicate"))


@_fault("The control sample is left out.", "batch_composition")
def no_lcs(scene: Scene, _: float) -> Place:
    scene.injections[:] = [injection for injection in scene.injections if injection.portion.type != "lcs"]
    return {}


def _wait(scene: Scene, check: str, days_over: float, *moved: str) -> Place:
    for name in moved:
        scene.victim.sheet[name] -= timedelta(days=scene.limit(check) + days_over)
    return scene.place(analyte="")


@_fault("A sample is extracted about {size} days too late.", "holding_time_extraction", 5)
def late_extraction(scene: Scene, size: float) -> Place:
    return _wait(scene, "holding_time_extraction", size, "collected_at")


@_fault("An extract is injected about {size} days too late.", "holding_time_analysis", 5)
def late_analysis(scene: Scene, size: float) -> Place:
    return _wait(scene, "holding_time_analysis", size, "collected_at", "extracted_at")


@_fault("A cored sample is stored about {size} days too long.", "storage_time", 2)
def long_storage(scene: Scene, size: float) -> Place:
    scene.victim.sheet["sampling"] = "core"
    return _wait(scene, "storage_time", size, "collected_at")


@_fault("Of one analyte, {size} % reaches a tube's backup section.", "breakthrough", 15)
def breakthrough(scene: Scene, size: float) -> Place:
    scene.present(scene.analyte)
    scene.victim.passed_through |= scene.on_peaks(1 - _left(size))
    return scene.place()


@_fault("The pump stops after {size} % of the gas.", "rl_adequate", 3)
def short_sampling(scene: Scene, size: float) -> Place:
    scene.victim.sheet["gas_volume_l"] *= size / 100
    scene.victim.passed_through = {}
    return scene.place(analyte="")


# What is in a sample


@_fault("A sample is at {size} times the top standard, and is injected again, diluted.", "", 2.5, _always)
def above_range(scene: Scene, size: float) -> Place:
    scene.fill(scene.victim, scene.analyte, size * scene.lab.top(scene.analyte))
    for injection in scene.of(scene.victim):
        diluted = Injection(scene.victim, injection.column, injection.section, dilution=max(round(2 * size), 2))
        scene.injections.insert(next(n for n, each in enumerate(scene.injections, 1) if each is injection), diluted)
    return scene.place()


def _cover(scene: Scene, name: str, size: float) -> Place:
    for injection in scene.of(scene.victim):
        concentration = fill_vial(scene.lab, injection)[name] * size / 100
        injection.strangers.append(Stranger(name, 0.1, concentration, {scene.lab.substances[name].track: 1.0}))
    return scene.place(analyte="")


def _second_standard(scene: Scene) -> str | None:
    first = scene.lab.internal_standard_of(scene.analyte)
    return scene.lab.method.analytes[first].second_standard if first and "rrr" in scene.lab.checks else None


@_fault("A foreign peak adds {size} % to the internal standard.", "rrr", 20, _second_standard)
def disturbed_standard(scene: Scene, size: float) -> Place:
    return _cover(scene, scene.lab.internal_standard_of(scene.analyte) or "", size)


@_fault("A foreign peak adds {size} % to the second internal standard.", "rrr", 20, _second_standard)
def disturbed_second_standard(scene: Scene, size: float) -> Place:
    return _cover(scene, _second_standard(scene) or "", size)


@_fault(
    "An interferent that the second ion shows adds {size} % to a peak.",
    "interference_error",
    70,
    lambda scene: interfered_peaks(scene.lab),
)
def interference(scene: Scene, size: float) -> Place:
    name = interfered_peaks(scene.lab)[0]
    scene.present(scene.lab.method.part_of.get(name, name))
    for injection in scene.of(scene.victim):
        concentration = fill_vial(scene.lab, injection)[name] * size / 100
        injection.strangers.append(two_ion_interferent(scene.lab, name, concentration))
    return scene.place(analyte=name)


def _impersonate(scene: Scene, name: str, injections: list[Injection], late_pct: float, ions: int | None) -> Place:
    """Take an analyte out of the sample, and put a foreign compound in its place."""
    substance, scene.victim.contents[name] = scene.lab.substances[name], 0
    spectrum = dict(list(substance.spectrum.items())[:ions])
    for injection in injections:
        offset_sigmas = substance.times_s[injection.column][0] * late_pct / 100 / scene.lab.sigma_s
        injection.strangers.append(Stranger(name, offset_sigmas, scene.lab.top(name) / 3, spectrum))
    return scene.place(analyte=name)


@_fault(
    "An analyte is absent, and a foreign peak elutes just after its time.",
    "rrt",
    suits=lambda scene: "rrt" in scene.lab.checks and _single_targets(scene),
)
def lookalike(scene: Scene, _: float) -> Place:
    name = min(_single_targets(scene), key=lambda each: min(scene.lab.substances[each].times_s.values()))
    return _impersonate(scene, name, scene.of(scene.victim), 1.4 * abs(scene.limit("rrt")), None)


def _with_qualifiers(scene: Scene) -> list[str]:
    has_ions = scene.lab.method.detector == "MS"
    return [name for name in _single_targets(scene) if has_ions and scene.lab.method.analytes[name].qualifier_mz]


@_fault("An analyte is absent, and a foreign peak has its time and first ion.", "ion_ratio", suits=_with_qualifiers)
def false_ion(scene: Scene, _: float) -> Place:
    return _impersonate(scene, _with_qualifiers(scene)[0], scene.of(scene.victim)[:1], 0, 1)


@_fault(
    "An analyte is absent, and a foreign peak has its time on one column.",
    "",
    suits=lambda scene: len(scene.lab.columns) > 1 and _single_targets(scene),
)
def one_column(scene: Scene, _: float) -> Place:
    return _impersonate(scene, _single_targets(scene)[0], scene.of(scene.victim)[:1], 0, None)
