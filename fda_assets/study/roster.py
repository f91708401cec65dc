"""The study's predictors, models and scenarios: the paper's, and those that a user adds."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from fda_assets.common.errors import InputError
from fda_assets.config.settings import Scenario, Settings
from fda_assets.record.predictors import PAPER, STORED, Predictor
from fda_assets.study import outcome
from fda_assets.study.models import built_in
from fda_assets.study.models.declaring import StudyModel

NETWORK = "network"
# Columns that stand beside the predictors in some table.
RESERVED = (
    *("k_number", "date_received", "recalled", "years_observed", "worst_recall_class"),
    *("worst_class_assumed", "split", "part", "risk", "baseline"),
)


@dataclass(frozen=True)
class Roster:
    models: tuple[StudyModel, ...]
    added: tuple[Predictor, ...]
    scenarios: dict[str, Scenario]
    about: str  # names the outcome, unless it is the paper's

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return (*PAPER, *self.added)

    @property
    def drivers(self) -> list[str]:
        """The choices of `policy.model`."""
        return [*(each.name for each in self.models), NETWORK]

    @classmethod
    def of(cls, settings: Settings, with_plugins: bool = True) -> Self:
        """Also refuses settings that name no predictor or model, if all could be loaded."""
        plugins = settings.plugins if with_plugins and settings.study.enabled else ()
        found = _declared(built_in)
        for plugin in plugins:
            if not (declared := _declared(_load(plugin))):
                raise InputError(f"The plug-in {plugin} declares no @predictor or @classifier")
            taken = {*RESERVED, NETWORK, *(each.name for each in (*STORED, *found))}
            for name in (each.name for each in declared):
                if name in taken or not (name.isascii() and name.isidentifier() and name.islower()):
                    raise InputError(
                        f"The plug-in {plugin} cannot use the name {name}: give the function a new "
                        "one, in lower case"
                    )
            found += declared
        roster = cls(
            tuple(each for each in found if isinstance(each, StudyModel)),
            tuple(each for each in found if isinstance(each, Predictor) and each.compute),
            {name: settings.scenario(name) for name in settings.scenarios},
            outcome.heading(
                outcome.outcome_words(settings.study), outcome.population_words(settings.study)
            ),
        )
        if plugins == settings.plugins:
            roster._check(settings)
        return roster

    def _check(self, settings: Settings) -> None:
        names, left_out = [each.name for each in self.predictors], set(settings.model.leave_out)
        for unknown in sorted(left_out - set(names)):
            raise InputError(
                f"model.leave_out: {unknown} is no predictor; choose from {', '.join(names)}"
            )
        if left_out == set(names):
            raise InputError("model.leave_out: keep at least one predictor")
        chosen = {f"scenarios.{name}": each.model for name, each in self.scenarios.items()}
        for section, model in ({"policy": settings.policy.model} | chosen).items():
            if model not in self.drivers:
                raise InputError(
                    f"{section}.model = {model!r}: choose from {', '.join(self.drivers)}"
                )


def _declared(module: ModuleType) -> list[Any]:
    values = (each for each in vars(module).values() if isinstance(each, StudyModel | Predictor))
    return list({id(each): each for each in values}.values())


def plugin_file(plugin: str) -> Path:
    """A plug-in is named by its file, or as a module that the working directory can import."""
    return _located(plugin)[0]


def import_root(file: Path) -> Path:
    """The folder that holds the file's outermost package, or else the file itself."""
    return next(each for each in file.parents if not (each / "__init__.py").exists())


def _located(plugin: str) -> tuple[Path, str, Path]:
    """Its file, its package, and the folder from which that package is imported."""
    if plugin.endswith(".py"):
        root = import_root(path := Path(plugin).expanduser().resolve())
        return path, ".".join(path.parent.relative_to(root).parts), root
    with _importing_from(Path.cwd(), ModuleType("plugin")):
        spec = find_spec(plugin)
    if not (spec and spec.origin):
        raise ModuleNotFoundError("it is neither a .py file nor a module")
    return Path(spec.origin), spec.parent or "", Path.cwd()


def _load(plugin: str) -> ModuleType:
    """Read afresh each time. It stays out of `sys.modules`, so workers are sent its code."""
    path = Path(plugin)
    module = ModuleType(f"plugin_{path.stem}")
    try:
        path, module.__package__, root = _located(plugin)
        module.__file__ = str(path)
        with _importing_from(root, module), _importing_from(path.parent, module):
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = "".join([f", line {f.lineno}" for f in frames if f.filename == str(path)][-1:])
        raise InputError(
            f"The plug-in {plugin} cannot be loaded{line}: {type(error).__name__}: {error}"
        ) from None
    return module


@contextmanager
def _importing_from(folder: Path, module: ModuleType) -> Iterator[None]:
    """Let a plug-in import the files beside it, and forget them afterwards."""
    before, writes_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.append(str(folder))
    sys.modules[module.__name__], sys.dont_write_bytecode = module, True
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = writes_bytecode
        for name in set(sys.modules) - before:
            top = name.partition(".")[0]
            file = Path(getattr(sys.modules[name], "__file__", None) or "/")
            beside = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
            if name == module.__name__ or (beside and top != "fda_assets"):
                del sys.modules[name]
