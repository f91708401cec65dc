"""What bears on a device besides its own recalls. None of it enters the risk."""

from collections.abc import Sequence
from pathlib import Path

from fda_assets.predicates.adverse_events import AdverseEvents
from fda_assets.predicates.devices import DeviceEvidence
from fda_assets.predicates.firms import Firms
from fda_assets.predicates.recalls import NEVER, Recalls
from fda_assets.record.graph import Record, days
from fda_assets.warehouse.store.catalogue import open_catalogue


class Evidence:
    def __init__(self, record: Record, recalls: Recalls, warehouse: Path) -> None:
        self._record, self._recalls = record, recalls
        with open_catalogue(warehouse) as catalogue:
            self.adverse = AdverseEvents(record, catalogue)
            self.firms = Firms(record, catalogue)

    def of(self, device: int, day: int = NEVER) -> DeviceEvidence:
        """As it stood on a day."""
        own = [each.event_id for each in self._recalls.of(device)]
        possible, gap = self.firms.possible_recalls(device, own, day)
        reports = self.adverse.of_device(device, day)
        return DeviceEvidence(
            k_number=self._record.numbers[device],
            firm=self.firms.firm_of(device),
            possible_recalls=possible,
            possible_recalls_gap=gap,
            adverse_events=reports.totals,
            adverse_event_reports=reports,
        )

    def of_predicates(self, predicates: Sequence[str], day: str) -> list[DeviceEvidence]:
        """A submission's, on its day of receipt."""
        cited = self._record.find(predicates)
        return [self.of(each, int(days(day))) for each in cited[cited >= 0]]
