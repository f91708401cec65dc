"""Simulated exports in the agencies' layouts and at their real sizes, served on loopback."""

import csv
import json
import re
import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import cycle, islice
from random import Random
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from fda_assets.ingest.demo import device_files, market, recall_files
from fda_assets.ingest.demo.archives import bulk_name
from fda_assets.ingest.demo.claim_files import write_claim_files
from fda_assets.ingest.demo.simulation import LAST_DAY, simulate
from fda_assets.ingest.downloads.origins import CMS_TITLE
from fda_assets.warehouse.store.files import hash_file

CLEARANCES, APPROVALS, RECALLS, CODES = 176_000, 57_000, 60_000, 7_088
OLDER_LINKS, NEWER_LINKS = 152_817, 141_040
FIRST_DAY, FIRST_RECALL = date(1976, 6, 1), date(2002, 11, 1)
LATEST_EXPORT = date.today() - timedelta(10)
EXPORTS = (LATEST_EXPORT - timedelta(30), LATEST_EXPORT)
PROSE = (
    "The firm found that some lots may not meet their specification, which could delay treatment "
    "or cause an injury that needs medical attention. "
)


class Record:
    """The demo's world, stretched over fifty years of about 3,500 submissions each."""

    def __init__(self, scale):
        self.scale, self.random = scale, Random(0)
        world = simulate(0, int(CLEARANCES * scale * 1.04))
        self.clearances = world.clearances[-int(CLEARANCES * scale) :]
        self.approvals = world.approvals[:: max(len(world.approvals) // int(1476 * scale), 1)]
        self.codes = {code.code: code for code in market.product_codes(self.random, CODES)}
        self.codes |= {code.code: code for code in world.codes}
        self._stretch(world.devices)
        self.peers = {}
        for device in self.clearances:
            self.peers.setdefault(device.code.code, []).append(device.number)
        self.recalls = self._recalls()

    def _stretch(self, devices):
        received = [device.received.toordinal() for device in devices[::50]]
        ends = FIRST_DAY.toordinal(), LATEST_EXPORT.toordinal() - 12
        then = [*received, LAST_DAY.toordinal()]
        now = [*np.linspace(ends[0], ends[1] - 60, len(received)), ends[1]]
        days = np.arange(then[0], then[-1] + 1)
        moved = dict(zip(days.tolist(), np.interp(days, then, now).tolist(), strict=True))
        for device in devices:
            device.received, device.decided, *device.recalls = (
                date.fromordinal(int(moved[day.toordinal()]))
                for day in (device.received, device.decided, *device.recalls)
            )
            if self.random.random() < 0.12:  # most real applicants file once or twice
                name = f"{market.coined_word(self.random)} {market.coined_word(self.random)} LLC"
                device.firm = replace(device.firm, name=name)

    def _recalls(self):
        """Two products of three name a device. A device may be recalled again and again."""
        random, found = self.random, []
        events = [(day, d) for d in self.clearances for day in d.recalls if day >= FIRST_RECALL]
        random.shuffle(events)
        for event, (day, device) in enumerate(cycle(events), 25_000):
            named, cause = random.random() < 2 / 3, random.choice(list(recall_files.REASONS))
            posted = day + timedelta(int(random.lognormvariate(3.9, 0.6)))
            for _ in range(random.choice((1, 1, 1, 1, 2, 2, 3, 9))):
                record = {
                    "res_event_number": str(event),
                    "product_res_number": f"Z-{len(found):05}-{day.year}",
                    "event_date_initiated": str(day),
                    "event_date_posted": str(min(posted, LATEST_EXPORT)),
                    "recall_status": "Terminated",
                    "product_code": device.code.code + "--" * (random.random() < 0.02),
                    "product_description": f"{device.name}. {PROSE}",
                    "code_info": " ".join(map(str, random.sample(range(10**7), 60))),
                    "reason_for_recall": f"{recall_files.REASONS[cause][0]} ({event}). {PROSE}",
                    "root_cause_description": cause,
                    "action": PROSE * 5,
                    "product_quantity": recall_files._quantity(random),
                    "recalling_firm": device.firm.name,
                }
                found.append(record | ({"k_numbers": [device.number]} if named else {}))
            if len(found) >= RECALLS * self.scale:
                break
        return found

    def write(self, folder, exported):
        """The exports as they stood on that day. Returns the manifest's entries."""
        day, random = str(exported), Random(1)
        cleared = [device for device in self.clearances if device.decided <= exported]
        recalls = [each for each in self.recalls if each["event_date_posted"] <= day]
        reports = [
            recall_files._report(
                each,
                *(date.fromisoformat(each[f"event_date_{at}"]) for at in ("initiated", "posted")),
                recall_files._draw(random, recall_files.CLASSES),
            )
            | {"code_info": each["code_info"]}
            for each in recalls
            if each["event_date_posted"] >= str(recall_files.FIRST_REPORT)
        ]
        for index in range(0, len(recalls), 40):
            recalls[index] = recalls[index] | {"recalling_firm": ""}
        exports = {
            "510k": [device_files._clearance(device) for device in cleared],
            "pma": list(self._approvals(exported)),
            "classification": list(map(device_files._classification, self.codes.values())),
            "recall": recalls,
            "enforcement": reports,
        }
        return {name: self._export(folder, name, rows, day) for name, rows in exports.items()}

    def _approvals(self, exported):
        held = [device for device in self.approvals if device.decided <= exported]
        for index, device in enumerate(islice(cycle(held), int(APPROVALS * self.scale))):
            supplement = index // len(held)
            yield {
                "pma_number": device.number,
                "supplement_number": f"S{supplement:03}" if supplement else "",
                "applicant": device.firm.name,
                "trade_name": device.name,
                "product_code": device.code.code,
                "date_received": str(device.received),
                "decision_date": str(device.decided),
                "ao_statement": PROSE * 2,
            }

    def _export(self, folder, endpoint, records, day):
        """As in the real files, most bytes are each product code's lists under `openfda`."""
        lists, path = {}, folder / bulk_name(endpoint)
        meta = {"last_updated": day, "results": {"total": len(records)}}
        with (
            ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open(path.stem, "w", force_zip64=True) as file,
        ):
            file.write(f'{{\n  "meta": {json.dumps(meta)},\n  "results": ['.encode())
            for index, record in enumerate(records):
                if (code := record.get("product_code", "")[:3]) not in lists:
                    lists[code] = self._annotation(code, endpoint)
                text = json.dumps({k: v for k, v in record.items() if k != "openfda"})[:-1]
                file.write(f"{',' * bool(index)}\n    {text},{lists[code]}".encode())
            file.write(b"]}")
        return {"export_date": day, "partitions": [{"file": path.name, "records": len(records)}]}

    def _annotation(self, code, endpoint):
        peers, most = self.peers.get(code, []), 450 if endpoint == "recall" else 190
        numbers = [str(3_000_000_000 + self.random.randrange(10**7)) for _ in peers[:most]]
        lists = {"registration_number": numbers, "fei_number": numbers[::-1]}
        lists |= {"k_number": peers[:1500]} if endpoint == "recall" else {}
        return json.dumps({"openfda": lists if numbers else {}}, indent=2)[1:]

    def write_links(self, folder):
        """The older list ends in spring 2024, and neither has the earliest years."""
        with (
            (folder / "predicates.csv").open("w") as older,
            (folder / "links.csv").open("w") as newer,
        ):
            for file, header, last, size, rest in (
                (older, "device,predicate", date(2024, 4, 1), OLDER_LINKS, ()),
                (
                    newer,
                    "citing,predicate,matched_by,name_score,page,quote",
                    EXPORTS[0] - timedelta(90),
                    NEWER_LINKS,
                    ("k_number", "", 2, PROSE[:65]),
                ),
            ):
                within = [d for d in self.clearances if date(1996, 1, 1) <= d.decided <= last]
                self.random.shuffle(within)
                links = ((d.number, p.number, *rest) for d in within for p in d.predicates)
                csv.writer(file).writerows(
                    [header.split(","), *islice(links, int(size * self.scale))]
                )


def publish(root, scale):
    """Write a folder for each of two months, and return them."""
    folders = [root / f"{scale}-{day}" for day in EXPORTS]
    if not (folders[-1] / "exports.json").exists():
        record = Record(scale)
        for folder, day in zip(folders, EXPORTS, strict=True):
            folder.mkdir(parents=True, exist_ok=True)
            record.random.seed(2)
            record.write_links(folder)
            write_claim_files(folder, 0)
            (folder / "exports.json").write_text(json.dumps(record.write(folder, day)))
    return folders


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    """The flags that point every address of the live source at this folder."""
    handler = partial(_Quiet, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        exports = json.loads((folder / "exports.json").read_text())
        for part in (part for each in exports.values() for part in each["partitions"]):
            part["file"] = f"{url}/{part['file']}"
        (folder / "download.json").write_text(json.dumps({"results": {"device": exports}}))
        claims = [
            {
                "mediaType": "text/csv",
                "downloadURL": f"{url}/{path.name}",
                "temporal": "20" + re.search(r"_dy(\d\d)", path.name)[1],
            }
            for path in folder.glob("mup_dme_*.csv")
        ]
        catalogue = {"dataset": [{"title": CMS_TITLE, "distribution": claims}]}
        (folder / "data.json").write_text(json.dumps(catalogue))
        live = {
            "manifest_url": f"{url}/download.json",
            "cms_catalogue_url": f"{url}/data.json",
            "links_url": f"{url}/predicates.csv",
            "links_sha256": hash_file(folder / "predicates.csv"),
            "newer_links_url": f"{url}/links.csv",
            "newer_links_sha256": hash_file(folder / "links.csv"),
            "summaries_url": url,
        }
        try:
            yield [
                word for name, value in live.items() for word in ("--set", f"live.{name}={value}")
            ]
        finally:
            server.shutdown()
