"""The ways in which editors and spreadsheets save a clean, comma-separated table."""


def _semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def _upper_header(text):
    header, _, rest = text.partition("\n")
    return f"{header.upper()}\n{rest}"


ENCODINGS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
RESAVED = ENCODINGS | {
    "semicolons and decimal commas": lambda text: _semicolons(text).encode(),
    "Excel's separator line": lambda text: f"sep=;\n{_semicolons(text)}".encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "upper case": lambda text: _upper_header(text).encode(),
    "title rows": lambda text: f"My table of 2024\n,,\n{text},,\n".encode(),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()).encode(),
}
