"""Where each box and line of the dossier's ancestry drawing goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean

from fda_assets.predicates.devices import Relative

GENERATIONS = 4
ROWS = 6
BOX_WIDTH, BOX_HEIGHT = 112, 32
COLUMN_STEP, ROW_STEP = 147, 38
HEADING, FOOTING = 18, 14


@dataclass(frozen=True)
class Node:
    x: float
    y: float
    device: Relative | None = None  # None for the submission


@dataclass(frozen=True)
class Drawing:
    """The submission is at the left. `columns` holds each one's x, depth and left-out devices."""

    width: float
    height: float
    own: Node
    boxes: list[Node]
    lines: list[tuple[Node, Node]]
    columns: list[tuple[int, int, list[Relative]]]


def draw(ancestors: Sequence[Relative]) -> Drawing:
    generations = [[each for each in ancestors if each.depth == d + 1] for d in range(GENERATIONS)]
    generations = [members for members in generations if members]
    rows = min(max(map(len, generations), default=1), ROWS)
    own = Node(1, HEADING + (rows - 1) * ROW_STEP / 2)
    recalled_below = _leading_to_recalls(generations)
    placed: dict[str, Node] = {}
    lines, columns = [], []

    def citing(device: Relative) -> list[Node]:
        return [placed[n] for n in device.via if n in placed] if device.via else [own]

    for depth, members in enumerate(generations, 1):
        reachable = [each for each in members if citing(each)]
        reachable.sort(key=lambda d: (not d.recalls, d.k_number not in recalled_below))
        shown = sorted(reachable[:ROWS], key=lambda device: mean(box.y for box in citing(device)))
        x, top = 1 + depth * COLUMN_STEP, HEADING + (rows - len(shown)) * ROW_STEP / 2
        for row, device in enumerate(shown):
            box = placed[device.k_number] = Node(x, top + row * ROW_STEP, device)
            lines += [(source, box) for source in citing(device)]
        columns.append((x, depth, [each for each in members if each.k_number not in placed]))
    width, height = GENERATIONS * COLUMN_STEP + BOX_WIDTH + 2, HEADING + rows * ROW_STEP + FOOTING
    return Drawing(width, height, own, list(placed.values()), lines, columns)


def _leading_to_recalls(generations: Sequence[Sequence[Relative]]) -> set[str]:
    """Where not all fit, these devices are drawn first, so that the recalls stay in view."""
    leading: set[str] = set()
    for members in reversed(generations):
        for device in members:
            if device.recalls or device.k_number in leading:
                leading.update(device.via)
    return leading
