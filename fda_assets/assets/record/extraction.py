"""What the summary documents cite."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.ingest.files import may_be_already_read
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ExtractionSettings
from fda_assets.extraction import corpus
from fda_assets.extraction.text.documents import Limits
from fda_assets.ingest.source import SourceFolder
from fda_assets.warehouse.engine.asset import Places, table_asset
from fda_assets.warehouse.engine.sources import code_version
from fda_assets.warehouse.store.schema import flag, integer, real, text

CITATION_COLUMNS = (
    text("cited_as", "The number or the name that the document gives"),
    text("form", "`number`, `damaged number` or `name`"),
    text("role", "`predicate`, `reference` or `other`"),
    flag("is_primary", "Whether the summary calls this its primary predicate"),
    integer("page", "The page of the evidence; attached PDFs follow the last page"),
    text("evidence", "The words around the citation"),
    real("confidence", "The strength of the evidence, from 0 to 1: a rank, not a probability"),
)


@may_be_already_read
@table_asset(
    c.FILE,
    text("k_number", "The document's own number, from its file name, FDA's letter or its title"),
    integer("pages", "The document's pages, with those of attached PDFs"),
    integer("ocr_pages", "How many of them went through OCR"),
    text("problem", "Why the document was not read in full; null if it was"),
    text("error", "The problem in a sentence, with its cure"),
    *CITATION_COLUMNS,
    key=("file", "cited_as"),
)
def summary_readings(
    summary_files: DataFrame,
    *,
    extraction: ExtractionSettings,
    workers: Workers,
    places: Places,
    folder: SourceFolder,
) -> DataFrame:
    """One row per document and citation as written, or one for a document that has none."""
    if (read := folder.already_read("summary_readings", summary_readings.columns)) is not None:
        return read
    files = summary_files.file.tolist()
    documents = corpus.extract(
        list(zip((places.source / file for file in files), summary_files.sha256, strict=True)),
        Limits(**extraction.model_dump()),
        workers,
        places.cache,
        code_version("fda_assets.extraction.parser"),
    )
    return corpus.tabulate(files, documents)


@summary_readings.watch
def tesseract_works(*, workers: Workers) -> bool:
    """Scans that wait for OCR are read by the first run that has it."""
    return corpus.has_ocr(workers)


@table_asset(
    c.K_NUMBER,
    text("identifier", "The cited device's number, after repair; null if there is no clear match"),
    *CITATION_COLUMNS,
    text(
        "resolution", "`as written`, `repaired number`, `matched name`, `ambiguous` or `unresolved`"
    ),
    text("candidates", "The likeliest devices, where none is a clear match"),
    c.FILE,
    key=("k_number", "cited_as"),
)
def citations(summary_readings: DataFrame, devices: DataFrame) -> DataFrame:
    """One row per device and device that its summary cites, with the role and the evidence."""
    from fda_assets.extraction.citations import repair

    return repair.resolve(summary_readings, devices)
