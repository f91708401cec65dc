"""What bears on a device besides its own recalls. None of it enters the risk."""

from functools import lru_cache

from fda_assets.advice.answer.adviser import Adviser, Result
from fda_assets.predicates.adverse_events import AdverseEvents
from fda_assets.predicates.firms import Firms
from fda_assets.predicates.recalls import NEVER
from fda_assets.record.graph import days
from fda_assets.warehouse.store.catalogue import open_catalogue


class Evidence:
    def __init__(self, adviser: Adviser) -> None:
        self._record, self._recalls = adviser.record, adviser.recalls
        with open_catalogue(adviser.warehouse) as catalogue:
            self.adverse = AdverseEvents(adviser.record, catalogue)
            self.firms = Firms(adviser.record, catalogue)

    def of(self, device: int, day: int = NEVER) -> Result:
        """As it stood on a day."""
        own = [each.event_id for each in self._recalls.of(device)]
        possible, gap = self.firms.possible_recalls(device, own, day)
        reports = self.adverse.of_device(device, day)
        return {
            "k_number": self._record.numbers[device],
            "firm": self.firms.firm_of(device),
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
def evidence_of(adviser: Adviser) -> Evidence:
    """Read when it is first needed, since scoring does without these large tables."""
    return Evidence(adviser)
