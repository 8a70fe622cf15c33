"""Compare the formulas of Withers and Nadarajah's paper with momentc's.

    python scripts/compare_with_paper.py PAPER.tex

It prints the tables of ERRATA.md. The tests' oracle evaluates every equation from the
definition of a derivative, and the run fails unless it sides with momentc each time.
"""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, zip_longest
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))

from paper.comparison import Finding, Unconfirmed, compare


def tables(findings: list[Finding]) -> Iterator[str]:
    yield "| part | equations compared | misprinted |\n|---|---|---|"
    parts = {part: list(own) for part, own in groupby(findings, _part)}
    for part, own in (parts | {"all": findings}).items():
        verdicts = Counter(finding.verdict for finding in own)
        yield f"| {part} | {verdicts['right'] + verdicts['wrong']} | {verdicts['wrong']} |"
    wrong = [finding for finding in findings if finding.verdict == "wrong"]
    yield "\n## Sections 2 to 4, and Appendix A\n\n| where | formula | should be |\n|---|---|---|"
    for name, same in groupby(wrong, lambda finding: finding.place.name):
        for index, finding in enumerate(same if name != "Appendix B" else ()):
            yield f"| {'' if index else name} | `{_subject(finding)}` | {finding.correction} |"
    yield "\n## Appendix B\n\n| entry | should be | entry | should be |\n|---|---|---|---|"
    cells = [f"`{_subject(f)}` | {f.correction}" for f in wrong if f.place.name == "Appendix B"]
    half = (len(cells) + 1) // 2
    for left, right in zip_longest(cells[:half], cells[half:], fillvalue="|"):
        yield f"| {left} | {right} |"


def _part(finding: Finding) -> str:
    number = re.search(r"\d", finding.place.name)
    return f"Section {number[0]}" if number else finding.place.name


def _subject(finding: Finding) -> str:
    if finding.place.name == "Appendix B":
        return re.sub(r"(_\d(?:\^\d)?)(?=\d)", r"\1 ", finding.subject)
    return finding.subject


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("paper", type=Path, help="the paper's TeX source")
    try:
        findings = list(compare(parser.parse_args().paper.read_text(encoding="utf-8")))
    except (OSError, ValueError, Unconfirmed) as error:
        print(error, file=sys.stderr)
        return 1
    for place, subject, verdict, printed in findings:
        if verdict == "unread":
            print(f"not compared: {place.name}: {subject} = {printed}", file=sys.stderr)
    print("\n".join(tables(findings)))
    return 0


if __name__ == "__main__":
    sys.exit(main())
