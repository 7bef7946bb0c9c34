"""The lines that a benchmark prints."""


class Table:
    def __init__(self, title: str, label_width: int = 52) -> None:
        self.all_met, self._label_width = True, label_width
        print(f"\n{title}", flush=True)

    def row(self, label: str, value: str, target: str = "", met: bool = True) -> None:
        self.all_met &= bool(met)
        verdict = f"  {'met' if met else 'MISSED'}: {target}" if target else ""
        print(f"  {label:<{self._label_width}}{value:>26}{verdict}", flush=True)
