"""Files and folders that are known, and cannot be read. None is taken for something else."""

import re
from collections.abc import Iterable
from pathlib import Path

from ..databases import KINDS, SIGNATURES

EXPORT = "; save it as CSV or Parquet"
_QUERY = "; export the table as CSV, which may be piped in"
_ALONE = "; give it alone, by its path, with --table"
_FILES = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as plain xlsx",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; pipe it through `zstd -dc`",
    rb"%PDF-": "a PDF, not a table",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": f"a Stata file{EXPORT}",
    rb"\$FL[23]@": f"an SPSS file{EXPORT}",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": f"a SAS file{EXPORT}",
    rb"\x93NUMPY": f"a NumPy file{EXPORT}",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": f"an HDF5 or netCDF file{EXPORT}",
    rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]": f"an R data file{EXPORT}",
    rb"FEA1.{0,15}\x00": f"a Feather file of version 1{EXPORT}",
    rb"(?s)PK\x03\x04.{26}mimetype": "an OpenDocument file; save it as xlsx",
    rb"(?s).{257}ustar[ \x00]": "a tar archive; unpack it",
    **{SIGNATURES[name]: kind + _ALONE for name, kind in KINDS.items()},
    rb"(?s).{4}Standard (Jet|ACE) DB": f"an Access database{_QUERY}",
    rb"Obj\x01|ORC[\x00-\x08\x0b-\x1f]|ORC\n[\x00-\x08]": f"an Avro or ORC file{EXPORT}",
}
# These keep rows that were deleted or replaced, and only their logs say which.
_TABLES = {
    "_delta_log": "Delta Lake",
    "metadata/[v0][0-9]*.metadata.json*": "Iceberg",
    ".hoodie": "Hudi",
    "snapshot/LATEST": "Paimon",
}


def refuse_known_file(start: bytes, name: str) -> None:
    for signature, reason in _FILES.items():
        if re.match(signature, start):
            raise ValueError(f"{name}: this is {reason}")


def refuse_known_table(parts: Iterable[str], name: str) -> None:
    """A part may lie at any depth within the table's folder."""
    for folder in sorted({folder for part in parts for folder in Path(part).resolve().parents}):
        for marker, system in _TABLES.items():
            if any(folder.glob(marker)):
                raise ValueError(
                    f"{name}: {str(folder)!r} is a table of {system}, whose files also hold rows "
                    f"that were deleted or replaced; export it with {system}'s own library"
                )
