"""Show the catalogue of ready-made specs."""

import argparse

from ..frontend.files import catalogue, load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    rows = []
    for name, path in catalogue().items():
        spec = load(path)
        data = "; ".join(", ".join(sample) for sample in spec.samples)
        given = "".join(f", {key}={value:g}" for key, value in spec.parameters.items())
        rows.append((name, f"({data}{given})", spec.doc))
    width = max(len(name) + len(takes) for name, takes, _ in rows)
    for name, takes, doc in rows:
        print(f"{f'{name} {takes}':<{width + 1}}  {doc}")
    return 0
