"""Imitations of an eSTAR, as exported XML and as a PDF."""

import io

from reportlab.lib.pdfencrypt import StandardEncryption
from reportlab.pdfbase.pdfdoc import PDFArray, PDFDictionary, PDFStream, PDFString
from reportlab.pdfgen.canvas import Canvas


def nested(path, content):
    for tag in reversed(path.split("/")):
        content = f"<{tag}\n>{content}</{tag}\n>"
    return content


def exported(
    *predicates, code="HWC (Class 2) - Screw", firm="Nova GmbH", pathway="1", version="7.00"
):
    """A predicate is a number, or a pair of a number and a name."""
    pairs = [each if isinstance(each, tuple) else (each, "") for each in predicates]
    blocks = (nested("ADTextField830", a) + nested("ADTextField840", b) for a, b in pairs)
    applicant = nested("ADTextField210", firm) + nested("ADDropDownList270", "DEU")
    parts = {
        "ApplicationType/USA": nested("ATRadioButton110", pathway) + nested("ATRadioButton115", 3),
        "CoverLetter/ADTextField830": "K999999",  # names recur in other sections
        "AdministrativeInformation/ApplicantInformation": applicant,
        "DeviceDescription/Devices/Device/TradeName": firm and "Nova Bolt",
        "Classification/USAKnownClassification": nested("DDDropDownList517", code)
        + nested("DDTextField517a", "HRS"),
        "PredicatesSE": "".join(nested("PredicateReference", block) for block in blocks),
        "Version": version,
    }
    return nested("root", "".join(nested(*part) for part in parts.items())).encode()


def as_pdf(xml, *, encrypted=False, one_stream=False, page="Please wait..."):
    lock = StandardEncryption("", ownerPassword="owner", strength=128) if encrypted else None
    canvas = Canvas(io.BytesIO(), encrypt=lock, invariant=True)
    canvas.drawString(60, 730, page)
    packets = {
        "preamble": b'<xdp:xdp xmlns:xdp="http://ns.adobe.com/xdp/" xmlns:xfa="data">',
        "datasets": b"\n<xfa:datasets><xfa:data>%s</xfa:data></xfa:datasets>" % xml,
        "postamble": b"</xdp:xdp>",
    }

    def stream(content):
        return canvas._doc.Reference(PDFStream(content=content))

    listed = [each for name, part in packets.items() for each in (PDFString(name), stream(part))]
    xfa = stream(b"".join(packets.values())) if one_stream else PDFArray(listed)
    canvas._doc.Catalog.AcroForm = PDFDictionary({"Fields": PDFArray([]), "XFA": xfa})
    return canvas.getpdfdata()
