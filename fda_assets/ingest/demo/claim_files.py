"""Medicare's equipment claims, one file a year, with state and rental rows among the national."""

import csv
from collections.abc import Iterator
from pathlib import Path
from random import Random

YEARS = range(2018, 2022)
HEADER = (
    "Rfrg_Prvdr_Geo_Lvl,Rfrg_Prvdr_Geo_Cd,Rfrg_Prvdr_Geo_Desc,RBCS_Lvl,RBCS_Id,RBCS_Desc,HCPCS_Cd,"
    "HCPCS_Desc,Suplr_Rentl_Ind,Tot_Rfrg_Prvdrs,Tot_Suplrs,Tot_Suplr_Benes,Tot_Suplr_Clms,"
    "Tot_Suplr_Srvcs,Avg_Suplr_Sbmtd_Chrg,Avg_Suplr_Mdcr_Alowd_Amt,Avg_Suplr_Mdcr_Pymt_Amt,"
    "Avg_Suplr_Mdcr_Stdzd_Amt"
)
AREAS = (("State", "01", "Alabama", 0.02), ("National", "", "National", 1.0),
         ("State", "06", "California", 0.1), ("State", "72", "Puerto Rico", 0.001))  # fmt: skip
# Code, description, dollars per service, whether it is also rented. The prices are invented.
ITEMS = (
    ("K0001", "Standard wheelchair", 310, True),
    ("K0823", "Power wheelchair, group 2 standard, captains chair", 2400, True),
    ("E0143", "Walker, folding, wheeled", 65, False),
    ("E0570", "Nebulizer, with compressor", 90, True),
    ("E0466", "Home ventilator, used with mask", 1050, True),
    ("E1390", "Oxygen concentrator", 720, True),
    ("A4385", "Ostomy skin barrier, solid", 6, False),
    ("A4425", "Ostomy pouch, drainable", 4, False),
    ("A4351", "Intermittent urinary catheter, straight tip", 2, False),
    ("L1833", "Knee orthosis, adjustable knee joints", 520, False),
    ("L0650", "Lumbar-sacral orthosis, rigid panels", 940, False),
    ("E0748", "Osteogenesis stimulator, electrical, spinal", 4100, False),
    ("E0607", "Home blood glucose monitor", 70, False),
    ("A4253", "Blood glucose test strips, per 50", 9, False),
    ("E0781", "Ambulatory infusion pump", 260, True),
    ("E0260", "Hospital bed, semi-electric, with mattress", 760, True),
    ("A6212", "Foam dressing, wound cover, sterile", 11, False),
    ("E2402", "Negative pressure wound therapy pump", 690, True),
    ("E0730", "Transcutaneous electrical nerve stimulation device", 80, True),
    ("K0606", "Automatic external defibrillator, garment type", 2700, True),
    ("E0651", "Pneumatic compressor, segmental home model", 950, False),
    ("V2200", "Spectacle lens, bifocal", 66, False),
    ("V2521", "Contact lens, hydrophilic, toric", 190, False),
    ("E0603", "Breast pump, electric", 150, False),
    ("E0486", "Oral device that keeps the airway open, custom made", 1300, False),
    ("L8501", "Tracheostomy speaking valve", 120, False),
    ("J1817", "Insulin for administration through a pump, per 50 units", 10, False),
    ("E1399", "Equipment, miscellaneous", 140, False),
)


def write_claim_files(folder: Path, seed: int) -> None:
    random = Random(f"claims {seed}")
    for year in YEARS:
        name = f"mup_dme_ry{(year + 2) % 100}_p05_v10_dy{year % 100}_geor.csv"
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([HEADER.split(","), *_rows(random)])


def _rows(random: Random) -> Iterator[list[object]]:
    for code, description, price, rented in ITEMS:
        for rental in "NY" if rented else "N":
            national_claims = random.uniform(0.5, 1.5) * 2e6 / price**0.7
            for level, area_code, area, share in AREAS:
                claims = int(national_claims * share)
                if claims < 11:
                    continue
                allowed = price * random.uniform(0.9, 1.1) / (10 if rental == "Y" else 1)
                people = claims // 3
                yield [
                    *(level, area_code, area, "Durable Medical Equipment", "DE000N", "Other DME"),
                    *(code, description, rental, claims // 5, claims // 10),
                    *(people if people >= 11 else "", claims, claims * (30 if price < 20 else 1)),
                    *(f"{allowed * factor:.2f}" for factor in (1.9, 1, 0.78, 0.77)),
                ]
