"""Generated products with planted flaws. Each must be built, and each flaw reported."""

import shutil

from assembly_base.errors import InputError
from benchmarks.generated.flawed_products import flawed_product, is_reported, write_product
from benchmarks.harness.built import COLUMNS, add_row, build, columns
from benchmarks.harness.processes import ROOT
from benchmarks.harness.table import Table

PRODUCTS, OUTPUT = 10, ROOT / "out/flawed"


def main(*seeds: str) -> bool:
    if not all(seed.isdecimal() for seed in seeds):
        raise InputError("the seeds of the flawed products are whole numbers, such as 0 1 2.")
    table = Table(f"cad-assembly run on generated products. Units are rigid ones. The files are in {OUTPUT}", 24)
    table.row("", columns(*COLUMNS))
    planted = reported = 0
    for seed in map(int, seeds) if seeds else range(PRODUCTS):
        product = flawed_product(seed)
        shutil.rmtree(folder := OUTPUT / product.name, ignore_errors=True)
        built = build(write_product(product, folder / "input", with_tree=seed % 2 == 1), folder / "run")
        add_row(table, product.name, built)
        assumptions, notes = (built.plan.get(key, ()) for key in ("assumptions", "notes"))
        missed = [flaw for flaw in product.planted if not is_reported(flaw, assumptions, notes)]
        for flaw in missed if built.plan else ():
            table.row("", flaw.flaw, f"{flaw.kind or 'a note'} for {', '.join(flaw.parts)}", False)
        planted, reported = planted + len(product.planted), reported + len(product.planted) - len(missed)
    table.row("flaws reported", f"{reported} of {planted}", "all, with their kind and parts", reported == planted)
    return table.all_met
