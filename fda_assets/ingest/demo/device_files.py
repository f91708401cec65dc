"""Clearances, approvals and product codes, as FDA's flat files or openFDA's exports."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.ingest.demo.archives import Record, bulk_name, write_bulk, write_flat
from fda_assets.ingest.demo.market import ProductCode
from fda_assets.ingest.demo.simulation import LAST_DAY, Device, World


def _columns(pairs: str) -> dict[str, str]:
    return {heading: key for heading, _, key in (pair.partition(":") for pair in pairs.split())}


CLEARANCE_COLUMNS = _columns("""
    KNUMBER:k_number APPLICANT:applicant CONTACT:contact STREET1:address_1 STREET2:address_2
    CITY:city STATE:state COUNTRY_CODE:country_code ZIP:zip_code POSTAL_CODE:postal_code
    DATERECEIVED:date_received DECISIONDATE:decision_date DECISION:decision_code
    REVIEWADVISECOMM:review_advisory_committee PRODUCTCODE:product_code
    STATEORSUMM:statement_or_summary CLASSADVISECOMM:advisory_committee SSPINDICATOR
    TYPE:clearance_type THIRDPARTY:third_party_flag EXPEDITEDREVIEW:expedited_review_flag
    DEVICENAME:device_name""")
APPROVAL_COLUMNS = _columns("""
    PMANUMBER:pma_number SUPPLEMENTNUMBER:supplement_number APPLICANT:applicant STREET_1:street_1
    STREET_2 CITY:city STATE ZIP ZIP_EXT GENERICNAME:generic_name TRADENAME:trade_name
    PRODUCTCODE:product_code ADVISORYCOMMITTEE:advisory_committee SUPPLEMENTTYPE:supplement_type
    SUPPLEMENTREASON REVIEWGRANTEDYN:expedited_review_flag DATERECEIVED:date_received
    DECISIONDATE:decision_date DOCKETNUMBER FEDREGNOTICEDATE DECISIONCODE:decision_code
    AOSTATEMENT:ao_statement""")
CLASSIFICATION_COLUMNS = _columns("""
    REVIEW_PANEL:review_panel MEDICALSPECIALTY:medical_specialty PRODUCTCODE:product_code
    DEVICENAME:device_name DEVICECLASS:device_class UNCLASSIFIED_REASON:unclassified_reason
    GMPEXEMPTFLAG:gmp_exempt_flag THIRDPARTYFLAG:third_party_flag REVIEWCODE
    REGULATIONNUMBER:regulation_number SUBMISSION_TYPE_ID:submission_type_id DEFINITION:definition
    PHYSICALSTATE TECHNICALMETHOD TARGETAREA Implant_Flag:implant_flag
    Life_Sustain_support_flag:life_sustain_support_flag SummaryMalfunctionReporting""")


def write_flat_files(folder: Path, world: World) -> None:
    clearances = world.clearances
    # The latest month's file repeats rows of the main one.
    latest = sorted(clearances, key=lambda device: device.decided)[
        -max(len(clearances) // 200, 1) :
    ]
    for name, devices in (("pmn96cur", clearances), ("pmnlstmn", latest)):
        records = (_with_padding(_clearance(device)) for device in devices)
        write_flat(folder / f"{name}.zip", CLEARANCE_COLUMNS, records)
    write_flat(folder / "pma.zip", APPROVAL_COLUMNS, _approvals(world))
    write_flat(folder / "foiclass.zip", CLASSIFICATION_COLUMNS, map(_classification, world.codes))


def write_openfda_files(folder: Path, world: World) -> None:
    clearances, approvals = world.clearances, list(_approvals(world))
    records = (_as_exported(_clearance(device)) for device in clearances)
    write_bulk(folder / bulk_name("510k"), records, len(clearances))
    write_bulk(folder / bulk_name("pma"), approvals, len(approvals))
    codes = [_classification(code) for code in world.codes]
    write_bulk(folder / bulk_name("classification"), codes, len(codes))


def _clearance(device: Device) -> Record:
    serial = int(device.number[-6:])
    de_novo = device.number.startswith("DEN")
    domestic = device.firm.country == "US"
    document = "Summary" if device.has_summary else "Statement"
    return {
        "k_number": device.number,
        "applicant": device.firm.name,
        "contact": "",
        "address_1": f"{device.firm.number + 1} Example Street",
        "address_2": '"Unit B' if serial % 97 == 0 else "",
        "city": "Nowhere",
        "state": "MN" if domestic else "",
        "country_code": device.firm.country,
        "zip_code": "00000" if domestic else "",
        "postal_code": "00000",
        "date_received": device.received.isoformat(),
        "decision_date": device.decided.isoformat(),
        "decision_code": "DENG" if de_novo else "SESK" if serial % 80 == 0 else "SESE",
        "review_advisory_committee": device.code.specialty,
        "product_code": device.code.code,
        "statement_or_summary": "" if de_novo else document,
        "advisory_committee": device.code.specialty,
        "clearance_type": "Direct" if de_novo else "Special" if serial % 6 == 0 else "Traditional",
        "third_party_flag": "Y" if serial % 31 == 0 else "N",
        "expedited_review_flag": "",
        "device_name": '"{}" {}'.format(*device.name.split(" ", 1))
        if serial % 89 == 0
        else device.name,
    }


def _with_padding(record: Record) -> Record:
    if record["country_code"] != "US":
        record["state"] = "\0\0"
    return record


def _as_exported(record: Record) -> Record:
    """openFDA decodes the flat file as Latin-1, and knows only one decision code."""
    equivalent = record["decision_code"] == "SESE"
    return record | {
        "device_name": record["device_name"].replace("™", "\x99"),
        "decision_description": "Substantially Equivalent" if equivalent else "Unknown",
        "openfda": {},
    }


def _approvals(world: World) -> Iterator[Record]:
    for device in world.approvals:
        # Supplements come first, so that a reader that keeps a number's first row goes wrong.
        for supplement in range(int(device.number[1:]) % 4, -1, -1):
            later = timedelta(400 * supplement)
            if device.decided + later > LAST_DAY:
                continue
            yield {
                "pma_number": device.number,
                "supplement_number": f"S{supplement:03}" if supplement else "",
                "applicant": device.firm.name,
                "street_1": f"{device.firm.number + 1} Example Street",
                "city": "Nowhere",
                "generic_name": device.code.name,
                "trade_name": device.name,
                "product_code": device.code.code,
                "advisory_committee": device.code.specialty,
                "supplement_type": "30-Day Notice" if supplement else "",
                "expedited_review_flag": "N",
                "date_received": (device.received + later).isoformat(),
                "decision_date": (device.decided + later).isoformat(),
                "decision_code": "OK30" if supplement else "APPR",
                "ao_statement": "Approval for a simulated device.",
            }


def _classification(code: ProductCode) -> Record:
    regulated = code.device_class in ("1", "2")
    return {
        "review_panel": code.specialty,
        "medical_specialty": code.specialty if regulated else "",
        "medical_specialty_description": SPECIALTIES[code.specialty] if regulated else "Unknown",
        "product_code": code.code,
        "device_name": code.name,
        "device_class": code.device_class,
        "unclassified_reason": "1" if code.device_class == "U" else "",
        "gmp_exempt_flag": "N",
        "third_party_flag": "N",
        "regulation_number": code.regulation if regulated else "",
        "submission_type_id": "2" if code.device_class == "3" else "1",
        "definition": "",
        "implant_flag": "Y" if code.implantable else "N",
        "life_sustain_support_flag": "Y" if code.life_sustaining else "N",
    }
