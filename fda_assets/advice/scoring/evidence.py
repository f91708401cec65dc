"""What bears on a device besides its own recalls. None of it enters the risk."""

from functools import lru_cache

from fda_assets.advice.network.record import days
from fda_assets.advice.scoring.adverse import AdverseEvents
from fda_assets.advice.scoring.makers import Makers
from fda_assets.advice.scoring.recalls import NEVER
from fda_assets.advice.scoring.scorer import Result, Scorer
from fda_assets.warehouse.store.catalogue import open_catalogue


class Evidence:
    def __init__(self, scorer: Scorer) -> None:
        self._record, self._recalls = scorer.record, scorer.recalls
        with open_catalogue(scorer.warehouse) as catalogue:
            self.adverse = AdverseEvents(scorer.record, catalogue)
            self.makers = Makers(scorer.record, catalogue)

    def of(self, device: int, day: int = NEVER) -> Result:
        """As it stood on a day."""
        own = [each.event_id for each in self._recalls.of(device)]
        possible, gap = self.makers.possible_recalls(device, own, day)
        reports = self.adverse.of_device(device, day)
        return {
            "k_number": self._record.numbers[device],
            "firm": self.makers.firm_of(device),
            "possible_recalls": possible,
            "possible_recalls_gap": gap,
            "adverse_events": reports["totals"],
            "adverse_event_reports": reports,
        }

    def of_predicates(self, result: Result) -> list[Result]:
        """A scored submission's, on the day of its receipt."""
        day = int(days(result["date_received"]))
        return [self.of(each, day) for each in self._record.find(result["predicates"]) if each >= 0]


@lru_cache(1)
def evidence_of(scorer: Scorer) -> Evidence:
    """Read when it is first needed, since scoring does without these large tables."""
    return Evidence(scorer)
