"""A real HTTP server on loopback that plays openFDA, CMS, the lists of links and FDA's documents.

generate(folder, layout="openfda")
with AgencyServer(folder) as server:
    server.fail("device-recall", "cut")
    Settings(source="fda", live=server.live)
"""

import csv
import hashlib
import io
import json
import re
import tempfile
import threading
import time
from dataclasses import dataclass
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit
from zipfile import ZipFile

from fda_assets.ingest.demo.archives import bulk_name, write_bulk

ENDPOINTS = ("510k", "pma", "classification", "recall", "enforcement")
PREFIX = "Medicare Durable Medical Equipment, Devices & Supplies - by "
APOLOGY = "/apology_objects/abuse-detection-apology.html"
APOLOGY_PAGE = b"<html><head><title>FDA Apology</title></head></html>"
WEB_PAGE = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"
FDA_ROBOTS = """\
User-agent: vspider
Disallow: /

User-agent: *
Disallow: /scripts/cdrh/*excel*.cfm
Disallow: /scripts/cdrh/cfdocs/cftplc/
Disallow: /scripts/search/
Hit-rate: 30 # seconds between requests
Visiting-hours: 23:00EDT-05:00EDT # index at night
Concurrent-hits: 2 # at most
"""
OPEN_ROBOTS = "User-agent: *\nHit-rate: 0\n"
GAPS = 20


@dataclass
class Request:
    path: str
    headers: dict
    time: float


class AgencyServer:
    """Serves a demo folder of the `openfda` layout, which it never changes.

    `requests` is the log. Tests may set `robots` (open and unpaced at first; None for a 404),
    `cms_layout` ("old" or "dcat3"), `cms_lists_csv`, `ranges`, `clock`, and anything in `files`
    (path to bytes). A folder without `predicates.csv` gets a list of its true links that leaves
    out the newest `GAPS` devices, for the crawler to fill. The newer list repeats its last 30.
    """

    def __init__(self, folder):
        self.requests = []
        self.robots = OPEN_ROBOTS
        self.cms_layout = "old"
        self.cms_lists_csv = True
        self.ranges = True
        self.clock = time.time
        self.stalled = threading.Event()
        self.export_date = date.today() - timedelta(days=10)
        self.files = {"/predicates.csv": _links(folder)}
        self.files["/links.csv"] = _newer_links(self.files["/predicates.csv"])
        self.files["/MAUDE/ftparea/mdrfoiadd.zip"] = (folder / "mdrfoi.zip").read_bytes()
        self.exports, self.claims, self.summary_paths = {}, {}, {}
        self.records = {name: _records(folder / bulk_name(name)) for name in ENDPOINTS}
        self._faults = []
        self._closing = threading.Event()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.agency = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        self.live = {
            "contact": "operator@example.org",
            "manifest_url": f"{self.url}/download.json",
            "cms_catalogue_url": f"{self.url}/data.json",
            "links_url": f"{self.url}/predicates.csv",
            "links_sha256": hashlib.sha256(self.files["/predicates.csv"]).hexdigest(),
            "newer_links_url": f"{self.url}/links.csv",
            "newer_links_sha256": hashlib.sha256(self.files["/links.csv"]).hexdigest(),
            "summaries_url": self.url,
            "backoff_seconds": 0,
        }
        for endpoint in ENDPOINTS:
            self._export(endpoint, 1)
        for path in sorted(folder.glob("mup_dme_*.csv")):
            year = 2000 + int(re.search(r"_dy(\d\d)", path.name)[1])
            self._issue(year, list(csv.DictReader(path.read_text("utf-8").splitlines())))
        for path in folder.glob("mdrfoi*.zip"):
            name = re.sub(r"\d{4}", str(date.today().year - 1), path.name)
            self.files[f"/MAUDE/ftparea/{name}"] = path.read_bytes()
        for path in folder.glob("summaries/*.pdf"):
            digits = path.name[1:3]
            shelf = "" if digits in ("00", "01") or digits >= "76" else digits.lstrip("0")
            self.publish_summary(path.stem, path.read_bytes(), f"/cdrh_docs/pdf{shelf}/{path.name}")

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def fail(self, fragment, fault, times=1, *, retry_after=None):
        """Spoil the next `times` (None: all) replies whose path holds `fragment`.

        A fault is a status code, "cut" (half the body), "stall" (half, then `stalled` is set and
        nothing follows), "html", "corrupt" (one byte), "block" (the redirect to the apology),
        "apology" (that page itself), or a path or URL to redirect to.
        """
        self._faults.append([fragment, fault, times, retry_after])

    def heal(self):
        self._faults.clear()

    def asked(self, fragment=""):
        return [request for request in self.requests if fragment in request.path]

    def publish_export(self, *endpoints, edit=None, parts=1):
        """A day later: the same records in reverse order, after `edit(records) -> records`."""
        self.export_date += timedelta(days=1)
        for endpoint in endpoints or ENDPOINTS:
            records = self.records[endpoint][::-1]
            self.records[endpoint] = edit(records) if edit else records
            self._export(endpoint, parts)

    def publish_prices(self, factor=1.1, years=None):
        """Reissue years under new URLs, with every average multiplied."""
        self.export_date += timedelta(days=1)
        for year in years or list(self.claims):
            rows = [
                {k: f"{float(v) * factor:.2f}" if k[:4] == "Avg_" else v for k, v in row.items()}
                for row in self.claims[year]["rows"]
            ]
            self._issue(year, rows)

    def publish_summary(self, number, content, path):
        self.withdraw_summary(number)
        self.summary_paths[number] = path
        self.files[path] = content

    def withdraw_summary(self, number):
        return self.files.pop(self.summary_paths.pop(number, None), None)

    def _export(self, endpoint, parts):
        partitions = []
        for part in range(parts):
            records = self.records[endpoint][part::parts]
            with tempfile.TemporaryDirectory() as scratch:
                file = Path(scratch, bulk_name(endpoint, part + 1, parts))
                write_bulk(file, records, len(records), str(self.export_date))
                path = f"/device/{endpoint}/{file.name}"
                self.files[path] = file.read_bytes()
            size = f"{len(self.files[path]) / 2**20:.2f}"
            partitions.append({"file": self.url + path, "size_mb": size, "records": len(records)})
        self.exports[endpoint] = {
            "export_date": str(self.export_date),
            "total_records": len(self.records[endpoint]),
            "partitions": partitions,
        }

    def _issue(self, year, rows):
        path = f"/files/{self.export_date}/mup_dme_ry24_p05_v10_dy{year % 100}_geor.csv"
        text = io.StringIO()
        csv.writer(text).writerows([list(rows[0]), *(row.values() for row in rows)])
        self.files[path] = text.getvalue().encode()
        self.claims[year] = {"rows": rows, "path": path, "modified": str(self.export_date)}

    def _catalogue(self):
        title, sister = f"{PREFIX}Geography and Service", f"{PREFIX}Supplier"
        wrong = [{"mediaType": "text/csv", "downloadURL": f"{self.url}/files/supplier.csv"}]
        releases = [(sister, max(self.claims), "2999-01-01", wrong)]
        for year, claims in self.claims.items():
            forms = [{"format": "API", "accessURL": f"{self.url}/data-api/{year}/data"}]
            if self.cms_lists_csv:
                forms.append({"mediaType": "text/csv", "downloadURL": self.url + claims["path"]})
            if year == max(self.claims):
                moving = f"{self.url}/data-api/series/data"
                forms.append({"format": "API", "description": "latest", "accessURL": moving})
            releases.append((title, year, claims["modified"], forms))
        if self.cms_layout == "dcat3":
            datasets = [
                {
                    "title": f"{name} : 2024-06-04",
                    "modified": modified,
                    "inSeries": [{"@id": f"series/{name}", "title": name}],
                    "temporal": [{"startDate": f"{year}-01-01", "endDate": f"{year}-12-31"}],
                    "distribution": forms,
                }
                for name, year, modified, forms in releases
            ]
            series = [{"@id": f"series/{name}", "title": name} for name in (sister, title)]
            return {"datasetSeries": series, "dataset": datasets}
        listed = {sister: [], title: []}
        for name, year, modified, forms in releases:
            shared = {"temporal": f"{year}-01-01/{year}-12-31", "modified": modified}
            listed[name] += [form | shared | {"title": f"{name} : 2024-06-04"} for form in forms]
        return {"dataset": [{"title": k, "distribution": v} for k, v in listed.items()]}

    def _content(self, target):
        url = urlsplit(target)
        query = {name: values[0] for name, values in parse_qs(url.query).items()}
        if url.path in self.files:
            return self.files[url.path]
        if url.path == "/robots.txt":
            return self.robots and self.robots.encode()
        if url.path == "/download.json":
            return json.dumps({"meta": {}, "results": {"device": self.exports}}).encode()
        if url.path == "/data.json":
            return json.dumps(self._catalogue()).encode()
        if year := re.fullmatch(r"/data-api/(\d+)/data", url.path):
            level = query.get("filter[Rfrg_Prvdr_Geo_Lvl]")
            rows = self.claims[int(year[1])]["rows"]
            rows = [row for row in rows if level in (None, row["Rfrg_Prvdr_Geo_Lvl"])]
            page = rows[int(query.get("offset", 0)) :][: min(int(query.get("size", 1000)), 5000)]
            return json.dumps(page).encode()
        if url.path == "/scripts/cdrh/cfdocs/cfpmn/pmn.cfm":
            path = self.summary_paths.get(query["ID"])
            link = f'<A HREF="{self.url}{path}" target="_blank">Summary</A>' if path else ""
            review = '<a href="/cdrh_docs/reviews/other.pdf">Decision Summary</a>'
            return f"<html><td>{query['ID']}</td>{review}{link}</html>".encode()
        return None

    def _next_fault(self, target):
        for entry in self._faults:
            fragment, fault, times, retry_after = entry
            if fragment in target and times != 0:
                entry[2] = times and times - 1
                return fault, retry_after
        return None, None


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        agency = self.server.agency
        agency.requests.append(Request(self.path, dict(self.headers), agency.clock()))
        fault, retry_after = (
            ("apology", None) if self.path == APOLOGY else agency._next_fault(self.path)
        )
        body = agency._content(self.path)
        if isinstance(fault, int):
            self._send(fault, WEB_PAGE, {"Retry-After": retry_after})
        elif fault == "apology":
            self._send(404, APOLOGY_PAGE, {})
        elif fault == "block":
            self._send(302, b"", {"Server": "AkamaiGHost", "Location": APOLOGY})
        elif fault == "html":
            self._send(200, WEB_PAGE, {"Content-Type": "text/html"})
        elif fault and "/" in fault:
            self._send(302, b"", {"Location": fault})
        elif body is None:
            self._send(404, b"<html><title>Not found</title></html>", {})
        else:
            self._send_file(agency, body, fault)

    def _send_file(self, agency, body, fault):
        size, status = len(body), 200
        headers = {"ETag": f'"{hashlib.sha256(body).hexdigest()[:16]}"'}
        if fault == "corrupt":
            body = body[: size // 2] + bytes([body[size // 2] ^ 0xFF]) + body[size // 2 + 1 :]
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if wanted and agency.ranges and self.headers.get("If-Range") in (None, headers["ETag"]):
            start = int(wanted[1])
            status, body = (206 if start < size else 416), body[start:]
            headers["Content-Range"] = f"bytes {f'{start}-{size - 1}' if body else '*'}/{size}"
        self._send(status, body, headers, len(body) // 2 if fault in ("cut", "stall") else None)
        if fault == "stall":
            agency.stalled.set()
            agency._closing.wait(120)

    def _send(self, status, body, headers, only=None):
        self.send_response_only(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            if value is not None:
                self.send_header(name, str(value))
        try:
            self.end_headers()
            self.wfile.write(body[:only])
        except ConnectionError:
            pass  # the client has seen enough


def _records(path):
    with ZipFile(path) as archive:
        return json.loads(archive.read(archive.namelist()[0]))["results"]


def _newer_links(older):
    links = list(csv.reader(older.decode().splitlines()))[1:]
    last = sorted({link[0] for link in links})[-30:]
    quote = '"The ""Acme®"" pump,\nas cleared"'
    rows = [f"{link[0]},{link[1]},k_number,,1,{quote}\n" for link in links if link[0] in last]
    return "".join(["citing,predicate,matched_by,name_score,page,quote\n", *rows]).encode()


def _links(folder):
    if (folder / "predicates.csv").exists():
        return (folder / "predicates.csv").read_bytes()
    truth = csv.DictReader((folder / "truth.csv").read_text().splitlines())
    documented = [row for row in truth if (folder / f"summaries/{row['k_number']}.pdf").exists()]
    links = [
        f"{row['k_number']},{p}\n" for row in documented[:-GAPS] for p in row["predicates"].split()
    ]
    return "".join(["device,predicate\n", *links]).encode()
