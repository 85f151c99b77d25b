"""Lovis & Pepe's catalogue in the forms that the CDS serves, with the six columns of the paper's Table 1.

No reply of VizieR's for this catalogue has been seen, so the labels and widths are made up.
"""

from html import escape

COLUMNS = [  # label, type, unit, description
    ("lambda", "double", "0.1nm", "Vacuum wavelength"),
    ("e_lambda", "double", "0.1nm", "rms uncertainty on lambda"),
    ("nu", "double", "cm-1", "Wavenumber"),
    ("Int", "int", "", "Line intensity"),
    ("lambda0", "double", "0.1nm", "? Previously published vacuum wavelength"),
    ("ID", "char", "", "Line identification (? if unknown)"),
]


def _rows(lines):
    """Of the lines that are not thorium, every other is unidentified and has no earlier wavelength."""
    for n, (wave, strength, thorium) in enumerate(zip(lines.wavelength, lines.strength, lines.thorium, strict=True)):
        name = ("Th I", "Th II")[n % 2] if thorium else ("?", "Ar II")[n % 2]
        earlier = "" if name == "?" else f"{wave + 0.0012:.4f}"
        yield f"{wave:.6f}", "0.000149", f"{1e8 / wave:.5f}", f"{strength:.0f}", earlier, name


def cds_table(lines):
    return "".join("{:>11} {:>8} {:>11} {:>7} {:>9} {}\n".format(*row) for row in _rows(lines)).encode()


def vizier_tsv(lines):
    labels, _, units, _ = zip(*COLUMNS, strict=True)
    about = ["#", "#   VizieR Astronomical Server", "#INFO\t-out.max=unlimited\t", "", "#Name: J/A+A/468/1115/table1"]
    about += [f"#Column\t{label}\t(F11.6)\t{text}\t[ucd=meta.code]" for label, _, _, text in COLUMNS]
    table = ["\t".join(row) for row in (labels, units, ["-" * 8] * len(labels), *_rows(lines))]
    return "\n".join([*about, *table, "", ""]).encode()


def vizier_votable(lines, rows=None, after="", labels=None):
    """The first `rows` of them, with `after` following the table."""
    fields = '<FIELD name="recno" datatype="int"><DESCRIPTION>Record number</DESCRIPTION></FIELD>'
    for label, (_, kind, unit, text) in zip(labels or [column[0] for column in COLUMNS], COLUMNS, strict=True):
        more = ' arraysize="*"' * (kind == "char") + f' unit="{unit}"' * bool(unit)
        fields += f'<FIELD name="{label}" datatype="{kind}"{more}><DESCRIPTION>{text}</DESCRIPTION></FIELD>'
    cells = ("".join(f"<TD>{escape(str(c))}</TD>" for c in (n, *row)) for n, row in enumerate(_rows(lines), 1))
    data = "\n".join(f"<TR>{row}</TR>" for row in list(cells)[:rows])
    return (
        '<?xml version="1.0"?><VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">'
        f'<RESOURCE name="J/A+A/468/1115"><TABLE name="J/A+A/468/1115/table1">{fields}'
        f"<DATA><TABLEDATA>{data}</TABLEDATA></DATA></TABLE>{after}</RESOURCE></VOTABLE>\n"
    ).encode()
