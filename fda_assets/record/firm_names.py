"""Which names are one firm. These rules and lists are part of the model format."""

import re
import unicodedata

import pandas as pd
from pandas import Series

LEGAL_FORMS = (
    "INC|INCORPORATED|LLC|LTD|LIMITED|CORP|CORPORATION|CO|COMPANY|GMBH|KG|AG|AB|AS|SA|SAS|SPA|SRL"
    "|BV|NV|LP|PLC|PTY|THE"
)
# By law or custom, these stand before a firm's own name.
PLACES = frozenset(
    """ANHUI BEIJING CHANGSHA CHANGZHOU CHENGDU CHINA CHONGQING CITY DALIAN DONGGUAN FOSHAN
    FUJIAN FUZHOU GUANGDONG GUANGXI GUANGZHOU GUILIN HAINAN HANGZHOU HARBIN HEBEI HEFEI
    HENAN HUBEI HUIZHOU HUNAN JIANGMEN JIANGSU JIANGXI JIANGYIN JIAXING JINAN JINHUA KUNSHAN
    LIAONING NANCHANG NANJING NANTONG NINGBO PROVINCE PT QINGDAO SHAANXI SHANDONG SHANGHAI
    SHANTOU SHANXI SHAOXING SHENYANG SHENZHEN SHIJIAZHUANG SICHUAN SUZHOU TAIZHOU TANGSHAN
    TIANJIN WEIHAI WENZHOU WUHAN WUXI XIAMEN XIAN XIANTAO XUZHOU YANGZHOU YANTAI
    ZHANGJIAGANG ZHEJIANG ZHENGZHOU ZHENJIANG ZHONGSHAN ZHUHAI ZIBO""".split()
)
# Words that begin the names of unrelated firms: those of the trade, and other common ones.
TRADE = frozenset(
    """3D ADVANCE ADVANCED AMERICA AMERICAN ANALYTICAL AND APPLIED BIO BIOLOGICAL BIOMED
    BIOMEDICAL BIOTECH CARDIAC CARDIO CARDIOVASCULAR CARE CATHETER CLINICAL COMPUTERIZED
    CUSTOM DE DENTAL DEVICE DEVICES DIAGNOSTIC DIAGNOSTICS DIGITAL ELECTRO ELECTRONIC
    ELECTRONICS ENDO ENGINEERING EYE FOR GLOBAL GLOVE HEALTH HEALTHCARE HEARING HOME
    HOSPITAL IMAGE IMAGING IMMUNO IMPLANT INDUSTRIAL INNOVATIVE INSTITUTE INSTRUMENT
    INSTRUMENTATION INSTRUMENTS INT INTEGRATED INTELLIGENT INTERNATIONAL INTL LAB
    LABORATOIRE LABORATOIRES LABORATORIES LABORATORY LASER LATEX LIFE MED MEDI MEDICA
    MEDICAL MEDTECH MICRO MOLECULAR NANO NATIONAL NEURO NUCLEAR OCULAR OF OPHTHALMIC OPTICAL
    ORTHO ORTHOPAEDIC ORTHOPEDIC PATIENT PHARMA PHYSICIANS PRECISION PRODUCTS PROFESSIONAL
    QUALITY RENAL RESEARCH RESPIRATORY SAFETY SCIENTIFIC SPECIALTY SPINAL SPINE SURGICAL
    SYSTEMS TECH TECHNICAL TECHNOLOGIES TECHNOLOGY THERAPEUTIC TISSUE UNITED UNIVERSAL
    UNIVERSITY US USA VASCULAR VISION""".split()
)
COMMON = frozenset(
    """ACCU ACTION ACTIVE ADVANTAGE AIR ALFA ALL ALLIANCE ALLIED ALPHA APEX APOLLO ARC ASAHI
    ASSOCIATED ATLANTIC ATLAS AXIS BAKER BAY BEST BETA BLACK BLUE BOSTON BRIGHT CALIFORNIA
    CAMBRIDGE CANADIAN CARL CENTRAL CENTURY CHARLES CIRCLE CLARK CLEAR COMFORT COMPLETE
    CONSOLIDATED CONTINENTAL CORE CREATIVE CRITICAL CROWN DAVID DAVIS DEL DELTA DIAMOND
    DIRECT DIVERSIFIED DR DYNAMIC EAGLE EAST EASTERN EASY EDWARD ELITE EPIC ESSENTIAL EURO
    EUROPEAN EVER EXACT EXCEL FIRST FISHER FLORIDA FRANKLIN FUTURE GENERAL GENESIS GEORGE
    GOLD GOLDEN GOOD GRAND GREAT GREEN HI HIGH HILL HONG HOWARD HUMAN IDEAL IMPACT IN INNOVA
    INSIGHT INTER IRVINE JAMES JAPAN JOHN JOHNSON JOSEPH KARL KEY KEYSTONE KING KOREA LA
    LAKE LEE LIBERTY LIGHT MAR MARTIN MASTER MATRIX MAX MEGA MERIDIAN MESA METRO MICHAEL MID
    MIDWEST MINNESOTA MOBILE MODERN MONARCH MOTION MULTI NATURAL NATURE NEO NEW NEXT NIHON
    NIPPON NORTH NORTHERN NORTHWEST NOVA NU OHIO OMEGA OMNI ON ONE OPEN ORION OTTO OXFORD
    PACIFIC PAN PARAGON PARKER PAUL PEAK PHOENIX PINNACLE PIONEER POLY POWER PREMIER PRIME
    PRO PROGRESSIVE PULSE PURE QUANTITATIVE QUANTUM QUEST RAPID RED RELIANCE REMOTE RF
    RICHARD RIVER ROBERT ROCHESTER ROYAL SAFE SAINT SAN SANTA SCOTT SIGMA SIGNATURE SILVER
    SMART SMITH SOUND SOUTH SOUTHERN SPECTRUM ST STANDARD STAR STERLING SUMMIT SUN SUNRISE
    SUPER SUPERIOR SWISS TAIWAN TEXAS THAI THOMAS TOKYO TOP TOTAL TRANS TRI TRINITY TRUE
    ULTRA UNION UNIQUE VALLEY VAN VENUS VITA VITAL WASHINGTON WELL WEST WESTERN WHITE
    WILLIAM WILLIAMS WILSON WORLD""".split()
)


# From model format 4 on.
SQUEEZED_FROM = 4
MORE_FORMS = {*LEGAL_FORMS.split("|"), "AND", "KGAA", "KK", "OY", "SARL", "SDN", "BHD", "PVT"}
GENERIC = PLACES | TRADE | COMMON
GLUED = tuple(word for word in TRADE if len(word) > 5)  # Teleflexmedical is Teleflex Medical
SHORTEST_STEM, LONGEST_SURNAME = 4, 8
WORD, INITIALS = re.compile(r"[^\W_]+"), re.compile(r"\b(\w) (?=\w\b)")
LEADING_INITIALS = re.compile(r"\s*\w\W+\w\b")


def firms_and_brands(names: Series, model_format: int) -> tuple[Series, Series]:
    """Each name's firm, alike for "Acme, Inc." and "ACME INC", and the brand of its divisions."""
    codes, distinct = pd.factorize(names.astype("str"))
    keys = _keys if model_format >= SQUEEZED_FROM else _spaced_keys
    firms, brands = (
        Series(pd.array(each, dtype="str").take(codes, allow_fill=True), names.index)
        for each in keys(Series(distinct, dtype="str"))
    )
    return firms, firms.str.replace(" .*", "", regex=True) if model_format == 1 else brands


def words_of(name: str) -> list[str]:
    """Without accents, punctuation and legal forms. B. Braun is BBRAUN, and C. R. Bard CR BARD."""
    words = ["ST" if word == "SAINT" else word for word in WORD.findall(_plain(name))]
    if any(len(word) == 1 for word in words):
        words = INITIALS.sub(r"\1", " ".join(words)).split()
    is_prefix = words[1:] and len(words[0]) <= 2  # such as the CO of Co-Axia
    words = [w for at, w in enumerate(words) if w not in MORE_FORMS or (is_prefix and not at)]
    if words[1:] and len(words[0]) == 1:
        words[:2] = [words[0] + words[1]]
    elif words and words[0].endswith(GLUED) and is_distinctive(words[0]):
        trade = max((word for word in GLUED if words[0].endswith(word)), key=len)
        if len(stem := words[0].removesuffix(trade)) >= SHORTEST_STEM:
            words[:1] = stem, trade
    return words


def brand_of(name: str, words: list[str]) -> str:
    """Initials before a short name, as in C. R. Bard, are left out as often as they are written."""
    initials = words[1:] and is_distinctive(words[0]) and LEADING_INITIALS.match(name)
    if initials and is_distinctive(words[1]) and len(words[1]) <= LONGEST_SURNAME:
        words = words[1:]
    return "".join(_brand(words))


def is_distinctive(word: str) -> bool:
    return len(word) > 1 and word not in GENERIC


def _plain(name: str) -> str:
    if name.isascii():
        return name.upper().replace("'", "")
    letters = unicodedata.normalize("NFKD", name.upper())
    return "".join(c for c in letters if not unicodedata.combining(c) and c not in "'’")


def _keys(names: Series) -> tuple[list[str | None], list[str | None]]:
    """With no space in them, so that none can split a firm."""
    worded = [(name, words_of(name)) for name in names.to_numpy()]
    firms = ["".join(words) or None for _, words in worded]
    return firms, [brand_of(name, words) if words else None for name, words in worded]


def _spaced_keys(names: Series) -> tuple[list[str | None], list[str | None]]:
    """As model formats 1 to 3 have them."""
    plain = (
        names.str.upper()
        .str.replace(r"[./]", "", regex=True)
        .str.replace(rf"\b(?:{LEGAL_FORMS})\b", "", regex=True)
        .str.replace(r"[\s,&()'-]+", " ", regex=True)
        .str.strip()
    )
    firms = [name or None for name in plain.to_numpy()]
    return firms, [" ".join(_brand(_spaced_words(name))) if name else None for name in firms]


def _spaced_words(firm: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", firm)
    if not plain.isascii():
        plain = "".join(c for c in plain if not unicodedata.combining(c))
    joined = INITIALS.sub(r"\1", plain.replace("+", " "))  # C R BARD is CR BARD
    return [word for word in joined.split() if word != "AND"] or [firm]


def _brand(words: list[str]) -> list[str]:
    """What a firm's divisions share: SIEMENS, but AMERICAN OPTICAL and not AMERICAN."""
    while len(words) > 1 and words[0] in PLACES and words[1] not in TRADE:
        words = words[1:]
    if is_distinctive(words[0]):
        return words[:1]
    only_trade = all(word in TRADE or word in PLACES for word in words[:2])
    return words[: 3 if only_trade else 2]
