"""Several runs that hold at once, such as the maps of all the scenarios that the rain reaches."""

from collections.abc import Sequence
from dataclasses import dataclass

from floodmark.alerts.evidence import Evidence
from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.life import Absence
from floodmark.alerts.policy import severity_level


@dataclass(frozen=True)
class Panel:
    """Bad news takes one of its runs, and good news takes all. They share their landmarks."""

    runs: Sequence[Evidence]
    """The main one first."""

    def warned(self) -> list[str]:
        """Return the keys that any run warns, by the main one's ranks and then by the others'."""
        return list(dict.fromkeys(key for run in self.runs for key in run.warnings))

    def speaker(self, key: str) -> Evidence:
        """Return the run that is worst for a warned landmark."""

        def harm(run: Evidence) -> tuple[int, bool, int]:
            figures = run.figures(key)
            return severity_level(figures.severity), figures.under_water, round(figures.area_m2)

        runs = [run for run in self.runs if key in run.warnings]
        return runs[0] if len(runs) == 1 else max(runs, key=harm)

    def is_whole(self, ground: WarnedGround) -> bool:
        return all(run.is_whole(ground) for run in self.runs)

    def absence(self, key: str, ground: WarnedGround) -> Absence:
        absences = (run.absence(key, ground) for run in self.runs)
        return next((one for one in absences if one is not Absence.DRY), Absence.DRY)
